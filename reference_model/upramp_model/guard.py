"""How a state is guarded in memory, and what becomes of a word that was damaged."""

from .codes import Checked, Code
from .parameters import Build

_STAMP_BITS = 6
_WORD_BITS = (96, 128)
_LEAST_CHECK_BITS = 2
"""One would catch a flip, but not a stale state."""


class StateCode(Code):
    """Its stamp is the read's number. A state of all ones stands for a lost pixel: no estimator makes one."""

    @classmethod
    def of(cls, build: Build, state_bits: int) -> "StateCode":
        """What a state's word has to spare goes to check bits."""
        if build.compact:
            return cls.hamming(state_bits)
        word_bits = next(bits for bits in _WORD_BITS if bits >= state_bits + _LEAST_CHECK_BITS)
        return cls.parity(state_bits, word_bits - state_bits)

    @property
    def stamp_bits(self) -> int:
        """Of the read's number."""
        return min(self.check_bits, _STAMP_BITS)

    @property
    def lost(self) -> int:
        return 2**self.data_bits - 1

    def stamp(self, read: int) -> int:
        """Never 0, so that blank memory is no state. Two Hamming stamps never differ as by one flip."""
        number = read % (2**self.stamp_bits - 1) + 1
        return number | (self.corrects and number.bit_count() % 2) << self.stamp_bits

    def stored(self, state: int, read: int) -> int:
        """The word that is stored after `read`."""
        return self.seal(state, self.stamp(read))

    def check(self, word: int, read: int) -> Checked:
        """Of a word that should have been stored after `read`."""
        state, corrected, lost = self.mend(word, self.stamp(read))
        return Checked(state, corrected, lost or state == self.lost)

"""Check bits for data of any width. States, tables, settings and calibration words all use this one code."""

from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple, Self

import numpy as np

ODD = 1
"""The usual stamp. It makes a parity odd, so that blank memory does not pass for data."""


class Checked(NamedTuple):
    data: int
    corrected: bool
    lost: bool


@dataclass(frozen=True)
class Code:
    """A word is data with check bits on top. They are the XOR of a stamp and the `columns` of its set bits.

    `seal` and `syndrome` take an integer, or an array of unsigned integers that are wide enough for a word.
    """

    columns: tuple[int, ...]
    check_bits: int
    corrects: bool

    @classmethod
    def parity(cls, data_bits: int, check_bits: int = 1) -> Self:
        """It finds one flipped bit. The data's bits take turns among the check bits."""
        return cls(tuple(1 << bit % check_bits for bit in range(data_bits)), check_bits, corrects=False)

    @classmethod
    def hamming(cls, data_bits: int) -> Self:
        """An extended Hamming code, which corrects one flip and finds two. Each column has odd parity."""
        bits = next(bits for bits in count(2) if 2**bits > data_bits + bits)
        places = [place for place in range(2**bits) if place.bit_count() > 1][:data_bits]
        return cls(tuple(place | (1 - place.bit_count() % 2) << bits for place in places), bits + 1, True)

    @property
    def data_bits(self) -> int:
        return len(self.columns)

    @property
    def word_bits(self) -> int:
        return self.data_bits + self.check_bits

    def _check_bits(self, data: Any) -> Any:
        check = data & 0
        for bit in range(self.check_bits):
            covered = data & sum((column >> bit & 1) << place for place, column in enumerate(self.columns))
            ones = covered.bit_count() if isinstance(covered, int) else np.bitwise_count(covered)
            check |= (ones & 1) << bit
        return check

    def seal(self, data: Any, stamp: int = ODD) -> Any:
        return data | (self._check_bits(data) ^ stamp) << self.data_bits

    def syndrome(self, word: Any, stamp: int = ODD) -> Any:
        """0 if the word is as it was sealed."""
        return self._check_bits(word) ^ word >> self.data_bits ^ stamp

    def mend(self, word: int, stamp: int = ODD) -> Checked:
        mask, syndrome = 2**self.data_bits - 1, self.syndrome(word, stamp)
        flips = [*self.columns, *(1 << bit for bit in range(self.check_bits))]
        if self.corrects and syndrome in flips:
            return Checked((word ^ 1 << flips.index(syndrome)) & mask, corrected=True, lost=False)
        return Checked(word & mask, corrected=False, lost=syndrome != 0)

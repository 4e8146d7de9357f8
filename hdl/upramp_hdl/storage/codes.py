"""The gates of a code. `upramp_model.codes` defines it."""

from collections.abc import Sequence

from amaranth import Cat, Value
from amaranth.hdl import ValueLike

from upramp_model.codes import ODD, Code

_GRID_BITS = 3


def _parities(data: Value, columns: Sequence[int], width: int) -> Value:
    """Bit n is the parity of the data's bits whose column has bit n. Equal columns share a sum."""
    pairs = list(zip(data, columns, strict=True))
    sums = {key: Cat(bit for bit, column in pairs if column == key).xor() for key in sorted({*columns} - {0})}
    return Cat(Cat(bit for key, bit in sums.items() if key >> n & 1).xor() for n in range(width))


def check_bits(code: Code, data: Value) -> Value:
    """Before the stamp. Taking the columns in two halves lets the check bits share most of their gates."""
    upper, lower = zip(*(divmod(column, 2**_GRID_BITS) for column in code.columns), strict=True)
    halves = _parities(data, lower, _GRID_BITS), _parities(data, upper, code.check_bits - _GRID_BITS)
    return Cat(halves)[: code.check_bits]


def seal(code: Code, data: Value, stamp: ValueLike = ODD) -> Value:
    return Cat(data, check_bits(code, data) ^ stamp)


def syndrome(code: Code, word: Value, stamp: ValueLike = ODD) -> Value:
    """0 if the word is as it was sealed."""
    return check_bits(code, word[: code.data_bits]) ^ word[code.data_bits :] ^ stamp


def flipped(code: Code, syndrome: Value) -> Value:
    """The data bit that a Hamming code's syndrome names. It is right only if the syndrome's parity is odd."""
    place = syndrome[:-1]
    return Cat(place == column % 2 ** len(place) for column in code.columns)

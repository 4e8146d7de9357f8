"""Small combinational operators."""

from collections.abc import Sequence
from typing import Any

from amaranth import Array, Cat, Const, Mux, Value
from amaranth.hdl import ValueLike

from upramp_model.formats import Fixed


def narrow(value: Value, number: Fixed) -> Value:
    """The low bits of a value that is known to fit `number`."""
    bits = value[: number.width]
    return bits.as_signed() if number.signed else bits


def fits(value: Value, number: Fixed) -> Value:
    """Whether `value` is a code of `number`. If that is signed, so is `value`."""
    top = value[number.width - number.signed :]
    return ~top.any() | top.all() if number.signed else ~top.any()


def clip(value: Value, number: Fixed) -> Value:
    """`value`, or the nearest code of `number` if it does not fit."""
    nearest = Mux(value[-1], number.min, number.max) if value.shape().signed else number.max
    return Mux(fits(value, number), narrow(value, number), nearest)


def add(a: Value, b: Value, *, carry: ValueLike) -> Value:
    """`a + b + carry`, with one adder. The bits that it puts below the two terms make the carry."""

    def above(bit: ValueLike, term: Value) -> Value:
        return Cat(bit, term).as_signed() if term.shape().signed else Cat(bit, term)

    return (above(1, a) + above(carry, b)).shift_right(1)


def absolute(value: Value) -> Value:
    """With one adder and no multiplexer."""
    negative = value[-1]
    return (value[:-1] ^ negative.replicate(len(value) - 1)) + negative


def select(index: Value, choices: Sequence[ValueLike]) -> Any:
    """`choices[index]`. An index past the end takes the last, which keeps the multiplexer whole."""
    padding = [choices[-1]] * (2 ** len(index) - len(choices))
    return Value.cast(Array([*choices, *padding])[index])


def lookup(index: Value, table: Sequence[int]) -> Value:
    """`table[index]`, or 0 past its end, as one truth table for each bit.

    Synthesis tools take an array or a `case` for a ROM, and may put it in block RAM. A flash-based part gives
    that RAM no contents, and no scrubber mends a bit that flips in it.
    """
    bits = range(max(table).bit_length())
    columns = (sum((word >> bit & 1) << row for row, word in enumerate(table)) for bit in bits)
    return Cat(Const(column, len(table)).bit_select(index, 1) for column in columns)

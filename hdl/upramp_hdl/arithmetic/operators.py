"""Small combinational operators."""

from collections.abc import Sequence
from typing import Any

from amaranth import Array, Mux, Value
from amaranth.hdl import ValueLike

from upramp_model.formats import Fixed


def narrow(value: Value, number: Fixed) -> Value:
    """The low bits of a value that is known to fit `number`."""
    bits = value[: number.width]
    return bits.as_signed() if number.signed else bits


def clip(value: Value, number: Fixed) -> Value:
    """`value`, or the nearest code of `number` if it does not fit. Both are signed, or neither."""
    if not number.signed:
        return Mux(value[number.width :].any(), number.max, narrow(value, number))
    top = value[number.width - 1 :]
    return Mux(top.any() & ~top.all(), Mux(value[-1], number.min, number.max), narrow(value, number))


def absolute(value: Value) -> Value:
    """With one adder and no multiplexer."""
    negative = value[-1]
    return (value[:-1] ^ negative.replicate(len(value) - 1)) + negative


def select(index: Value, choices: Sequence[ValueLike]) -> Any:
    """`choices[index]`. An index past the end takes the last, which keeps the multiplexer whole."""
    padding = [choices[-1]] * (2 ** len(index) - len(choices))
    return Value.cast(Array([*choices, *padding])[index])

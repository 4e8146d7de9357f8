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
    """An unsigned value, or the largest of `number` if it does not fit."""
    return Mux(value[number.width :].any(), number.max, value[: number.width])


def select(index: Value, choices: Sequence[ValueLike]) -> Any:
    """`choices[index]`. An index past the end takes the last, which keeps the multiplexer whole."""
    padding = [choices[-1]] * (2 ** len(index) - len(choices))
    return Value.cast(Array([*choices, *padding])[index])

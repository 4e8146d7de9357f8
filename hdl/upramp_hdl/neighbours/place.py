"""Where a slot lies in its row."""

from typing import NamedTuple

from amaranth import Module, Signal, Value


class Wheel(NamedTuple):
    """A digit of the place. `first` and `last` are registers, so that a carry is one gate."""

    number: Signal
    first: Signal
    last: Signal

    @classmethod
    def turning(cls, m: Module, name: str, most: int, size: Value, step: Value, restart: Value) -> "Wheel":
        """It counts from 0 to `size - 1` and round again. `size` is at most `most`."""
        number = Signal(range(most), name=name)
        first, last = (Signal(name=f"{end}_{name}") for end in ("first", "last"))
        with m.If(restart | (step & last)):
            m.d.sync += [number.eq(0), first.eq(1), last.eq(size == 1)]
        with m.Elif(step):
            m.d.sync += [number.eq(number + 1), first.eq(0), last.eq(number + 2 == size)]
        return cls(number, first, last)

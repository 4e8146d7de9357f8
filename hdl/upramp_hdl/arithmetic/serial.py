"""Division and multiplication at one bit a clock, for values that are needed once a read."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out


def _count_steps(m: Module, start: Signal, busy: Signal, steps: int) -> None:
    """Holds `busy` for `steps` clocks after `start`."""
    step = Signal(range(steps))
    with m.If(start):
        m.d.sync += [busy.eq(1), step.eq(0)]
    with m.Elif(busy):
        m.d.sync += [busy.eq(step != steps - 1), step.eq(step + 1)]


class Divider(wiring.Component):
    """`quotient = dividend // divisor` by restoring division.

    `start` takes the dividend. The divisor must not be zero, and must hold until `busy` falls.
    The quotient then holds until the next `start`.
    """

    def __init__(self, *, width: int, divisor_width: int) -> None:
        super().__init__(
            {
                "start": In(1),
                "dividend": In(width),
                "divisor": In(divisor_width),
                "busy": Out(1),
                "quotient": Out(width),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        _count_steps(m, self.start, self.busy, len(self.quotient))

        # Dividend bits leave the top of `quotient` as quotient bits enter at the bottom.
        remainder = Signal.like(self.divisor)
        trial = Cat(self.quotient[-1], remainder)
        difference = trial - self.divisor
        fits = ~difference[-1]
        with m.If(self.start):
            m.d.sync += [self.quotient.eq(self.dividend), remainder.eq(0)]
        with m.Elif(self.busy):
            m.d.sync += self.quotient.eq(Cat(fits, self.quotient))
            m.d.sync += remainder.eq(Mux(fits, difference, trial))
        return m


class SerialMultiplier(wiring.Component):
    """`product = a * b`, unsigned, by shift and add. It spares a DSP block.

    `start` takes `a`, and `b` must hold until `busy` falls. The product then holds until the next `start`.
    """

    def __init__(self, *, a_width: int, b_width: int) -> None:
        super().__init__(
            {
                "start": In(1),
                "a": In(a_width),
                "b": In(b_width),
                "busy": Out(1),
                "product": Out(a_width + b_width),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        _count_steps(m, self.start, self.busy, len(self.a))

        # Bits of `a` leave the bottom of `product` as the partial sum moves down from the top.
        low, high = self.product[: len(self.a)], self.product[len(self.a) :]
        with m.If(self.start):
            m.d.sync += self.product.eq(self.a)
        with m.Elif(self.busy):
            m.d.sync += self.product.eq(Cat(low[1:], high + Mux(low[0], self.b, 0)))
        return m

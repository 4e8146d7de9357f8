"""What each copy of a triple build knows of the vote."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .registers import COPIES
from .voter import DIFFERENCES


class Watch(wiring.Component):
    """The first copy to differ from both others has `strayed`. `outvoted` means that those differ too.

    After `rejoin` it is `waiting` until the register port is `quiet`, and then asks for a `reset`.
    """

    def __init__(self) -> None:
        inputs = {"differences": In(DIFFERENCES), "rejoin": In(1), "quiet": In(1)}
        super().__init__(
            inputs | {"strayed": Out(COPIES), "outvoted": Out(1), "waiting": Out(1), "reset": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self.seen = seen = Signal(DIFFERENCES)
        self.apart = apart = Signal(COPIES)  # bit n: the two copies other than n have differed
        m.d.sync += [seen.eq(self.differences), apart.eq(apart | Cat(pair.any() for pair in seen))]
        m.d.comb += self.outvoted.eq(apart.all())
        with m.If(~self.outvoted):
            m.d.sync += self.strayed.eq(Cat((apart | 1 << n).all() for n in range(COPIES)))
        m.d.sync += [self.waiting.eq(self.waiting | self.rejoin), self.reset.eq(self.waiting & self.quiet)]
        return m

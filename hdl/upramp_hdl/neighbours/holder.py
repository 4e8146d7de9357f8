"""Counts the slots that the neighbour stage holds, and says when one leaves."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..record import SLOT


class Holder(wiring.Component):
    """It fills until a read's first row has been pushed. From then on, each `push` makes a slot leave.

    After the read's last `slot`, it pushes by itself while there is `room`, until it is empty. It stops
    filling soon after `samples` slots, so its count cannot overflow whatever the length of a row.
    """

    def __init__(self, samples: int) -> None:
        self.count = Signal(range(-2, 2 * samples), init=-2)
        """The slots that are held, less two: the sign bit marks the last."""
        self.filling = Signal(init=1)
        self.draining = Signal()
        self.had_room = Signal()
        inputs = {"slot": In(SLOT), "room": In(1), "ends_row": In(1)}
        super().__init__(inputs | {"push": Out(1), "leaving": Out(SLOT), "flushed": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count, filling, leaving = self.count, self.filling, self.leaving
        flush, overfull = self.draining & self.had_room, count[-2] & ~count[-1]
        m.d.comb += [
            self.push.eq(self.slot.valid | flush),
            leaving.valid.eq(self.push & ~filling),
            leaving.ends_read.eq(flush & ~filling & count[-1]),
        ]
        with m.If(Mux(filling, self.slot.valid, flush)):
            m.d.sync += count.eq(count + Mux(filling, 1, -1))
        m.d.sync += [
            self.had_room.eq(self.room),
            self.flushed.eq(flush),
            self.draining.eq((self.draining | self.slot.ends_read) & ~leaving.ends_read),
            filling.eq((filling & ~self.ends_row & ~overfull) | leaving.ends_read),
        ]
        return m

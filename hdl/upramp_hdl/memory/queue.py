"""Words on their way to one buffer in memory."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..layout import WORD_BITS
from ..storage.fifo import Fifo
from .bursts import BURST, BurstWalker
from .gearbox import flow

DEPTH = 512
"""Words: the least that block RAM gives at this width."""

QUEUED = wiring.Signature({"bursts": Out(stream.Signature(BURST)), "words": Out(stream.Signature(WORD_BITS))})


class WriteQueue(wiring.Component):
    """Offers a burst only when it holds all of the burst's words, so a write never waits for the detector.

    `room` falls while `slack` more words would still fit.
    """

    def __init__(self, *, region: data.StructLayout, slack: int, depth: int = DEPTH) -> None:
        self._slack, self._depth = slack, depth
        super().__init__(
            {
                "region": In(region),
                "i": In(flow(WORD_BITS)),
                "o": Out(QUEUED),
                "room": Out(1),
                "wrapped": Out(1),
                "empty": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.walker = walker = BurstWalker(self.region.shape())
        m.submodules.buffer = buffer = Fifo(WORD_BITS, self._depth)
        m.d.comb += [
            walker.region.eq(self.region),
            self.wrapped.eq(walker.wrapped),
            buffer.i.valid.eq(self.i.valid),
            buffer.i.payload.eq(self.i.payload),
        ]
        wiring.connect(m, buffer.o, wiring.flipped(self.o.words))

        self.unclaimed = unclaimed = Signal(range(self._depth + 2))  # words that belong to no burst yet
        bursts, length = self.o.bursts, walker.bursts.payload.length
        taken = bursts.valid & bursts.ready
        m.d.sync += [
            unclaimed.eq(unclaimed + self.i.valid - Mux(taken, length + 1, 0)),
            bursts.valid.eq(walker.bursts.valid & (unclaimed > length) & ~taken),
            self.room.eq(buffer.level < self._depth - self._slack),
        ]
        m.d.comb += [
            bursts.payload.eq(walker.bursts.payload),
            walker.bursts.ready.eq(taken),
            self.empty.eq(unclaimed == 0),
        ]
        return m

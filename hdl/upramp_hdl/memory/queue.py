"""Words on their way to one buffer in memory."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ..arithmetic.operators import add
from ..layout import WORD_BITS
from ..storage.fifo import Fifo
from .bursts import BURST, BurstWalker
from .gearbox import flow

DEPTH = 512
"""Words: the least that block RAM gives at this width."""

QUEUED = wiring.Signature({"bursts": Out(stream.Signature(BURST)), "words": Out(stream.Signature(WORD_BITS))})


class WriteQueue(wiring.Component):
    """Offers a burst only when it holds all of the burst's words, so a write never waits for the detector.

    Each word arrives in so many `parts`. `room` falls while `slack` more words would still fit, and the queue
    is `half_full` by then.
    """

    def __init__(self, *, region: data.StructLayout, slack: int, depth: int = DEPTH, parts: int = 1) -> None:
        self._slack, self._depth, self._parts = slack, depth, parts
        super().__init__(
            {
                "region": In(region),
                "i": In(flow(WORD_BITS // parts)),
                "o": Out(QUEUED),
                "room": Out(1),
                "half_full": Out(1),
                "wrapped": Out(1),
                "empty": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.walker = walker = BurstWalker(self.region.shape())
        m.submodules.buffer = buffer = Fifo(WORD_BITS, self._depth, parts=self._parts)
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
            unclaimed.eq(add(unclaimed, Mux(taken, ~Cat(length, 0).as_signed(), 0), carry=buffer.grows)),
            bursts.valid.eq(walker.bursts.valid & (unclaimed > length) & ~taken),
            self.room.eq(buffer.level < self._depth - self._slack),
        ]
        m.d.comb += [
            bursts.payload.eq(walker.bursts.payload),
            walker.bursts.ready.eq(taken),
            self.empty.eq(unclaimed == 0),
            self.half_full.eq(unclaimed[exact_log2(self._depth) - 1 :].any() | ~self.room),
        ]
        return m

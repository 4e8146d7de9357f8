"""Fetches a buffer burst by burst, as far ahead as it may."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .. import axi
from ..arithmetic.operators import add
from ..layout import BURST_WORDS, WORD_BITS
from ..storage.fifo import Fifo
from .bursts import BurstWalker, drive_address
from .gearbox import Packer

DEPTH = 256
"""Words of read-ahead. They last the datapath through a run of writes."""


class Reader(wiring.Component):
    """It asks for the next burst while `permitted`, which may fall one clock after each `issue`.

    A burst is asked for only when the buffer has room for all of it, so `rready` is always high.
    """

    def __init__(self, *, bus_width: int, region: data.StructLayout, depth: int = DEPTH) -> None:
        self._depth = depth
        super().__init__(
            {
                "bus": Out(axi.read_signature(bus_width)),
                "region": In(region),
                "running": In(1),
                "permitted": In(1),
                "issue": Out(1),
                "wrapped": Out(1),  # with the issue of the buffer's last burst
                "words": Out(stream.Signature(WORD_BITS)),
                "backed": Out(2),  # bit n: more than n words wait behind the one on offer
                "ending": Out(1),  # at most one burst is in flight
                "idle": Out(1),
                "error": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus, issue = self.bus, self.issue
        m.submodules.walker = walker = BurstWalker(self.region.shape())
        m.submodules.buffer = buffer = Fifo(WORD_BITS, self._depth, lagging=True)
        m.d.comb += [walker.region.eq(self.region), self.wrapped.eq(walker.wrapped)]
        m.d.comb += self.backed.eq(buffer.backed)
        wiring.connect(m, buffer.o, wiring.flipped(self.words))

        # Besides full bursts, there may be the short ones that end two passes, and one that has just ended.
        most_bursts = self._depth // BURST_WORDS + 3
        self.claimed = claimed = Signal(range(self._depth + 1))  # words asked for and not yet passed on
        self.in_flight = in_flight = Signal(range(most_bursts + 1))  # bursts asked for and not yet ended
        self.allowed = allowed = Signal()
        self.popped = popped = Signal()
        self.ended = ended = Signal()
        burst = walker.bursts.payload
        # `allowed` lags the counters, but by less than the walker rests after a burst.
        m.d.sync += [
            allowed.eq(self.permitted & (claimed <= self._depth - BURST_WORDS)),
            issue.eq(self.running & allowed & walker.bursts.valid & ~issue),
            popped.eq(buffer.o.ready & buffer.o.valid),
            ended.eq(bus.rvalid & bus.rlast),
            claimed.eq(add(claimed, Mux(issue, burst.length, -1), carry=~popped)),
            self.error.eq(bus.rvalid & bus.rresp[1]),
        ]
        with m.If(issue != ended):
            m.d.sync += in_flight.eq(in_flight + Mux(ended, -1, 1))
        m.d.comb += [walker.bursts.ready.eq(issue), self.idle.eq(~issue & (in_flight == 0))]
        m.d.comb += [walker.held.eq(bus.arvalid), self.ending.eq(~in_flight[1:].any())]
        drive_address(m, bus, "ar", burst, issue)

        m.d.comb += bus.rready.eq(1)
        valid, word = bus.rvalid, bus.rdata
        if len(word) < WORD_BITS:
            m.submodules.widener = widener = Packer(len(word))
            m.d.comb += [widener.i.valid.eq(valid), widener.i.payload.eq(word)]
            valid, word = widener.o.valid, widener.o.payload
        m.d.comb += [buffer.i.valid.eq(valid), buffer.i.payload.eq(word)]
        return m

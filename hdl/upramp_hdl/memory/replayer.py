"""Fetches a buffer that the host has filled, over and over."""

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .. import axi
from ..layout import WORD_BITS
from .reader import DEPTH, Reader


class Replayer(wiring.Component):
    """It reads `region` once after reset, and once more for each `again`, which may come with the last word.

    So it never reads beyond what will be used, and no burst is in flight at the end of an exposure.
    """

    def __init__(self, *, bus_width: int, region: data.StructLayout, depth: int = DEPTH) -> None:
        self._bus_width, self._depth = bus_width, depth
        super().__init__(
            {
                "bus": Out(axi.read_signature(bus_width)),
                "region": In(region),
                "again": In(1),
                "running": In(1),
                "words": Out(stream.Signature(WORD_BITS)),
                "backed": Out(2),
                "ending": Out(1),
                "idle": Out(1),
                "progress": Out(1),
                "error": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.reader = reader = Reader(
            bus_width=self._bus_width, region=self.region.shape(), depth=self._depth
        )
        wiring.connect(m, reader.bus, wiring.flipped(self.bus))
        wiring.connect(m, reader.words, wiring.flipped(self.words))
        self.unread = unread = Signal(init=1)
        m.d.sync += [unread.eq((unread & ~reader.wrapped) | self.again), self.progress.eq(self.bus.rvalid)]
        m.d.comb += [
            reader.region.eq(self.region),
            reader.running.eq(self.running),
            reader.permitted.eq(unread),
            self.backed.eq(reader.backed),
            self.ending.eq(reader.ending),
            self.idle.eq(reader.idle),
            self.error.eq(reader.error),
        ]
        return m

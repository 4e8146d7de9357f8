"""Brings each pixel its word, from a buffer that the host has filled."""

from amaranth import Const, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .. import axi
from ..pipeline import delay
from .arbiter import ReadArbiter
from .gearbox import Unpacker
from .replayer import Replayer

_PASSED_ON = ("ending", "idle", "progress", "error")


class WordSupply(wiring.Component):
    """It adds its reads to those of a `master`. Unless the words are `wanted`, it fetches none.

    While it is `supplied`, a slot may `take` its word, which comes two clocks later.
    `again` begins another pass.
    """

    def __init__(self, *, bus_width: int, region: data.StructLayout, word_bits: int) -> None:
        self._bus_width = bus_width
        super().__init__(
            {
                "master": In(axi.master_signature(bus_width)),
                "bus": Out(axi.master_signature(bus_width)),
                "region": In(region),
                **{name: In(1) for name in ("wanted", "running", "take", "again")},
                "word": Out(word_bits),
                **{name: Out(1) for name in ("supplied", *_PASSED_ON)},
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.replayer = replayer = Replayer(bus_width=self._bus_width, region=self.region.shape())
        m.submodules.arbiter = arbiter = ReadArbiter(bus_width=self._bus_width)
        m.submodules.unpacker = unpacker = Unpacker(len(self.word))
        wiring.connect(m, wiring.flipped(self.master), arbiter.master)
        wiring.connect(m, replayer.bus, arbiter.reader)
        wiring.connect(m, arbiter.bus, wiring.flipped(self.bus))
        wiring.connect(m, replayer.words, unpacker.i)

        self.fetching = fetching = Signal()
        self.needless = needless = Signal()
        m.d.sync += [self.word.eq(unpacker.o.payload), needless.eq(~self.wanted)]
        # Taken once, so that a flipped setting cannot start reads of a buffer that was never checked.
        self.begun = begun = delay(m, Const(1), 1, name="begun")
        with m.If(~begun):
            m.d.sync += fetching.eq(self.wanted)
        m.d.comb += [
            replayer.region.eq(self.region),
            replayer.again.eq(self.again),
            replayer.running.eq(self.running & fetching),
            unpacker.backed.eq(replayer.backed),
            unpacker.o.ready.eq(self.take),
            self.supplied.eq(unpacker.o.valid | needless),
            *(getattr(self, name).eq(getattr(replayer, name)) for name in _PASSED_ON),
        ]
        return m

"""The sample port and its buffer, which rides out memory stalls and the pause between reads."""

from amaranth import Cat, Module, ResetInserter, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from upramp_model.formats import SAMPLE

from .. import axi
from ..registers import INPUT_DEPTH
from ..storage.fifo import Fifo

MARKED_SAMPLE = data.StructLayout({"value": SAMPLE.width, "first": 1, "last": 1})


class Intake(wiring.Component):
    """Outside an exposure it takes every sample, drops it, and reports it as `stray`."""

    def __init__(self) -> None:
        super().__init__(
            {
                "bus": In(axi.SAMPLES),
                "samples": Out(stream.Signature(MARKED_SAMPLE)),
                "accepting": In(1),
                "restart": In(1),
                "stray": Out(1),
                "refused": Out(1),
                "damaged": Out(1),
                "peak": Out(INPUT_DEPTH.bit_length()),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus = self.bus
        buffer = Fifo(MARKED_SAMPLE, INPUT_DEPTH, checked=True)
        m.submodules.buffer = ResetInserter(~self.accepting)(buffer)
        m.d.comb += [
            buffer.i.payload.eq(Cat(bus.tdata, bus.tuser, bus.tlast)),
            buffer.i.valid.eq(bus.tvalid),
            bus.tready.eq(buffer.i.ready),
            self.damaged.eq(buffer.damaged),
        ]
        wiring.connect(m, buffer.o, wiring.flipped(self.samples))

        level = Signal.like(self.peak)
        m.d.sync += [
            level.eq(buffer.level),
            self.stray.eq(~self.accepting & (bus.tvalid | (buffer.level != 0))),
            self.refused.eq(bus.tvalid & ~bus.tready),
        ]
        with m.If(self.restart):
            m.d.sync += [self.peak.eq(0), level.eq(0)]
        with m.Elif(level > self.peak):
            m.d.sync += self.peak.eq(level)
        return m

"""The queue that all of the core's buffers are made of."""

from amaranth import Module, Mux, Shape, Signal
from amaranth.hdl import ShapeLike
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from .ram import Ram


class Fifo(wiring.Component):
    """First in, first out. Its RAM has `depth` rows, which is a power of two, and `level` counts its items.

    If it is `buffered` it suits block RAM. An item then takes a clock longer to come through, and the RAM's
    output register holds one more. If it is `checked`, `damaged` follows an offer whose parity is wrong.
    """

    def __init__(self, shape: ShapeLike, depth: int, *, buffered: bool = True, checked: bool = False) -> None:
        self.depth = depth
        self.ram = Ram(Shape.cast(shape), depth, latency=int(buffered), checked=checked)
        self.head, self.tail = Signal(exact_log2(depth), name="head"), Signal(exact_log2(depth), name="tail")
        self.in_ram = Signal(range(depth + 1))
        super().__init__(
            {
                "i": In(stream.Signature(shape)),
                "o": Out(stream.Signature(shape)),
                "level": Out(range(depth + 2)),
                "damaged": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.ram = ram = self.ram
        push, pop = self.i.valid & self.i.ready, Signal()
        if ram.latency:
            m.d.comb += [pop.eq(self.in_ram.any() & (~self.o.valid | self.o.ready)), ram.read.eq(pop)]
            m.d.comb += self.level.eq(self.in_ram + self.o.valid)
            m.d.sync += self.o.valid.eq(self.in_ram.any() | (self.o.valid & ~self.o.ready))
        else:
            m.d.comb += [pop.eq(self.o.valid & self.o.ready), self.o.valid.eq(self.in_ram.any())]
            m.d.comb += self.level.eq(self.in_ram)
        m.d.comb += [
            self.i.ready.eq(~self.in_ram[-1]),
            ram.write.eq(push),
            ram.write_address.eq(self.head),
            ram.write_data.eq(self.i.payload),
            ram.read_address.eq(self.tail),
            self.o.payload.eq(ram.data),
            ram.used.eq(self.o.valid),
            self.damaged.eq(ram.damaged),
        ]
        with m.If(push):
            m.d.sync += self.head.eq(self.head + 1)
        with m.If(pop):
            m.d.sync += self.tail.eq(self.tail + 1)
        with m.If(push != pop):
            m.d.sync += self.in_ram.eq(self.in_ram + Mux(pop, -1, 1))
        return m

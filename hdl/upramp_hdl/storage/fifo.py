"""The queue that all of the core's buffers are made of."""

from amaranth import Cat, Const, Module, Mux, Shape, Signal
from amaranth.hdl import ShapeLike
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ..pipeline import delay
from .ram import Ram


class Fifo(wiring.Component):
    """First in, first out. Its RAM has `depth` rows, which is a power of two, and `level` counts its items.

    If it is `buffered` it suits block RAM. An item then takes a clock longer to come through, and the RAM's
    output register holds one more. If it is `checked`, `damaged` follows an offer whose parity is wrong.
    An item may enter in several `parts`, lowest first. Each has a RAM, so no register has to gather them.
    A `lagging` queue counts an item a clock after it enters, which shortens the paths from a late `i.valid`.
    It is for a feeder that knows there is room, since `i.ready` then only shows whether that was so.
    """

    def __init__(
        self,
        shape: ShapeLike,
        depth: int,
        *,
        buffered: bool = True,
        checked: bool = False,
        parts: int = 1,
        lagging: bool = False,
    ) -> None:
        self.depth, self._buffered, width = depth, buffered, Shape.cast(shape).width // parts
        self.rams = [Ram(width, depth, latency=int(buffered), checked=checked) for _ in range(parts)]
        self._lagging = lagging
        self.part = Signal(exact_log2(parts))
        self.head, self.tail = Signal(exact_log2(depth), name="head"), Signal(exact_log2(depth), name="tail")
        self.in_ram = Signal(range(depth + 1))
        self.stocked = Signal()  # `in_ram` is not 0
        super().__init__(
            {
                "i": In(stream.Signature(shape if parts == 1 else width)),
                "o": Out(stream.Signature(shape)),
                "level": Out(range(depth + 2)),
                "grows": Out(1),  # an item's last part enters
                "backed": Out(2),  # bit n: its RAM holds more than n items
                "damaged": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        enters, pop = self.i.valid & (self.i.ready | self._lagging), Signal()
        push = delay(m, self.grows, int(self._lagging), name="counted")
        self.uncounted = push if self._lagging else Const(0)
        if self._buffered:
            m.d.comb += pop.eq(self.stocked & (~self.o.valid | self.o.ready))
            m.d.comb += self.level.eq(self.in_ram + self.o.valid)
            m.d.sync += self.o.valid.eq(self.stocked | (self.o.valid & ~self.o.ready))
        else:
            m.d.comb += [pop.eq(self.o.valid & self.o.ready), self.o.valid.eq(self.stocked)]
            m.d.comb += self.level.eq(self.in_ram)
        for part, ram in enumerate(self.rams):
            m.submodules[f"ram{part or ''}"] = ram
            m.d.comb += [
                ram.write.eq(enters & (self.part == part)),
                ram.write_address.eq(self.head),
                ram.write_data.eq(self.i.payload),
                ram.read.eq(pop),
                ram.read_address.eq(self.tail),
                ram.used.eq(self.o.valid),
            ]
        m.d.comb += [
            self.i.ready.eq(~(self.in_ram + self.uncounted)[len(self.head)]),
            self.grows.eq(enters & self.part.all()),
            self.backed.eq(Cat(self.stocked, self.in_ram[1:].any())),
            self.o.payload.eq(Cat(ram.data for ram in self.rams)),
            self.damaged.eq(Cat(ram.damaged for ram in self.rams).any()),
        ]
        m.d.sync += self.stocked.eq(push | self.backed[1] | (self.stocked & ~pop))
        with m.If(enters):
            m.d.sync += self.part.eq(self.part + 1)
        with m.If(self.grows):
            m.d.sync += self.head.eq(self.head + 1)
        with m.If(pop):
            m.d.sync += self.tail.eq(self.tail + 1)
        with m.If(push != pop):
            m.d.sync += self.in_ram.eq(self.in_ram + Mux(pop, -1, 1))
        return m

"""A delay too wide and too long to be worth shift registers."""

from amaranth import Module, Signal
from amaranth.hdl import ShapeLike
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .ram import Ram


class DelayLine(wiring.Component):
    """`o` is `i` as it was `clocks` ago, from that many after reset on. It is a ring in block RAM.

    `damaged` follows by a clock an `o` that is `used`, and whose parity is wrong.
    """

    def __init__(self, shape: ShapeLike, clocks: int) -> None:
        self._ring = Ram(shape, 2 ** clocks.bit_length(), latency=2, checked=True, block=True)
        assert self._ring.latency < clocks
        self._lead = clocks - self._ring.latency
        super().__init__({"i": In(shape), "o": Out(shape), "used": In(1), "damaged": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.ring = ring = self._ring
        head = Signal(range(ring.depth), init=self._lead)
        tail = Signal(range(ring.depth))
        m.d.sync += [head.eq(head + 1), tail.eq(tail + 1)]
        m.d.comb += [
            ring.write.eq(1),
            ring.write_address.eq(head),
            ring.write_data.eq(self.i),
            ring.read_address.eq(tail),
            self.o.eq(ring.data),
            ring.used.eq(self.used),
            self.damaged.eq(ring.damaged),
        ]
        return m

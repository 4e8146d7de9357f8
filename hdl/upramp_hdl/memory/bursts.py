"""Cuts a buffer into bursts, and puts a burst on an AXI address channel."""

from amaranth import Cat, Module, Mux, Signal, Value, unsigned
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .. import axi
from ..layout import ADDRESS_BITS, BURST_OFFSET_BITS, BURST_WORDS, WORD_BITS

BURST_ADDRESS = unsigned(ADDRESS_BITS - BURST_OFFSET_BITS)
"""An address, counted in bursts."""
BURST_LENGTH = unsigned((BURST_WORDS - 1).bit_length())
"""Words in a burst, less one."""

BURST = data.StructLayout({"address": BURST_ADDRESS, "length": BURST_LENGTH})

REST = 7
"""Clocks from one burst to the offer of the next. That is long enough for a sentry to stop the exposure."""


def region_layout(bits: int) -> data.StructLayout:
    """A buffer of full bursts, but for the one at offset `last_burst`, whose length is `tail`."""
    return data.StructLayout({"base": BURST_ADDRESS, "tail": BURST_LENGTH, "last_burst": bits})


class BurstWalker(wiring.Component):
    """Offers the bursts of `region` in order, over and over. It never names an address outside it.

    It copies each burst from `region` in the second clock of its rest, so `region` may change one clock after
    `wrapped`. A bit that flips there is thus found before a burst that it spoiled is offered.
    The rest does not begin while the last burst is `held`, so a bus can take that from here.
    """

    def __init__(self, region: data.StructLayout) -> None:
        outputs = {"bursts": Out(stream.Signature(BURST)), "wrapped": Out(1)}
        super().__init__({"region": In(region), "held": In(1)} | outputs)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        region, bursts = self.region, self.bursts
        self.offset = offset = Signal.like(region.last_burst)
        self.final = final = Signal()
        self.rest = rest = Signal(range(REST))
        taken = bursts.valid & bursts.ready
        m.d.sync += bursts.valid.eq((rest == REST - 1) & ~taken)
        with m.If(self.wrapped):
            m.d.sync += offset.eq(0)
        with m.Elif(taken):
            m.d.sync += offset.eq(offset + 1)
        with m.If(taken | self.held):
            m.d.sync += rest.eq(0)
        with m.Elif(rest != REST - 1):
            m.d.sync += rest.eq(rest + 1)
        self.settled = rest > 1
        ends = offset == region.last_burst
        with m.If(rest == 1):
            m.d.sync += [
                final.eq(ends),
                bursts.payload.address.eq(region.base + offset),
                bursts.payload.length.eq(Mux(ends, region.tail, BURST_WORDS - 1)),
            ]
        m.d.comb += self.wrapped.eq(taken & final)
        return m


def beats_less_one(length: Value, bus_width: int) -> Value:
    return Cat([1] * (WORD_BITS // bus_width - 1), length)


def drive_address(m: Module, bus: wiring.PureInterface, prefix: str, burst: data.View, issue: Value) -> None:
    """Offers `burst` on channel `prefix` from the clock after `issue` until memory takes it. It must hold."""
    ports = {
        name: getattr(bus, prefix + name)
        for name in ("addr", "len", "size", "burst", "cache", "valid", "ready")
    }
    width = len(bus.rdata if prefix == "ar" else bus.wdata)
    m.d.comb += [
        ports["addr"].eq(burst.address.shift_left(BURST_OFFSET_BITS)),
        ports["len"].eq(beats_less_one(burst.length, width)),
        ports["size"].eq((width // 8 - 1).bit_length()),
        ports["burst"].eq(axi.INCR),
        ports["cache"].eq(axi.NON_BUFFERABLE),
    ]
    with m.If(issue):
        m.d.sync += ports["valid"].eq(1)
    with m.Elif(ports["ready"]):
        m.d.sync += ports["valid"].eq(0)

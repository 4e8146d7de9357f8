"""Lets a second reader share a master's bus."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .. import axi

MOST_IN_FLIGHT = 8
_LULL = 16
"""Clocks with no request that end a turn. A reader that is filling its buffer pauses for fewer."""


class ReadArbiter(wiring.Component):
    """The two take turns on AR. Both use one ID, so memory answers in order, and a queue says for whom.

    A turn lasts while its reader keeps asking, since a DRAM is quickest within one row.
    Neither may ever stall its read data. The master's writes pass straight through.
    """

    def __init__(self, *, bus_width: int) -> None:
        self._bus_width = bus_width
        super().__init__(
            {
                "master": In(axi.master_signature(bus_width)),
                "reader": In(axi.read_signature(bus_width)),
                "bus": Out(axi.master_signature(bus_width)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus, sides = self.bus, (self.master, self.reader)
        axi.connect_part(m, axi.write_signature(self._bus_width), self.master, bus)

        turn, lull = Signal(), Signal(range(_LULL))
        with m.If(bus.arvalid):
            m.d.sync += lull.eq(1)
        with m.Elif(lull.any()):
            m.d.sync += lull.eq(lull + 1)
        with m.Else():
            m.d.sync += turn.eq(~turn)

        # Whose each burst in flight is. The oldest is in bit 0, which so steers data with no logic before it.
        self.owners = owners = Signal(MOST_IN_FLIGHT)
        self.count = count = Signal(range(MOST_IN_FLIGHT + 1))
        asked, ended = bus.arvalid & bus.arready, bus.rvalid & bus.rlast
        self.room = room = count != MOST_IN_FLIGHT
        queued = Cat(*(Mux(count == place, turn, bit) for place, bit in enumerate(owners)), 0)
        m.d.sync += [owners.eq(Mux(ended, queued[1:], queued[:-1])), count.eq(count + asked - ended)]

        def chosen(name: str) -> Value:
            return Mux(turn, getattr(self.reader, name), getattr(self.master, name))

        m.d.comb += [getattr(bus, f"ar{name}").eq(chosen(f"ar{name}")) for name in axi.ADDRESS_FIELDS]
        m.d.comb += [bus.arvalid.eq(chosen("arvalid") & room), bus.rready.eq(1)]
        for number, side in enumerate(sides):
            m.d.comb += [
                side.arready.eq(bus.arready & room & (turn == number)),
                side.rvalid.eq(bus.rvalid & (owners[0] == number)),
                *(getattr(side, name).eq(getattr(bus, name)) for name in ("rid", "rdata", "rresp", "rlast")),
            ]
        return m

"""Turns AXI bursts into orders for whole lines of the controller."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ... import axi
from ...storage.fifo import Fifo
from .controller import ANSWER, DECERR, LANE_BITS, MOST_BEATS, Controller

MOST_READS = 16
"""Bursts that may await their data."""


class _Burst:
    """What an address channel offers. `first` is the place of its first beat in its first line."""

    def __init__(self, bus: wiring.PureInterface, prefix: str, controller: Controller, width: int) -> None:
        address, length, size, kind = (
            getattr(bus, prefix + name) for name in ("addr", "len", "size", "burst")
        )
        line, full_size = controller.line_address, (width // 8 - 1).bit_length()
        served = (length == 0) | ((size == full_size) & (kind == axi.INCR))
        # The controller ignores high bits, so an address past the end would overwrite a lower one.
        self.resp: Value = Mux(address[line.stop :].any(), DECERR, Mux(served, axi.OKAY, axi.SLVERR))
        self.line: Value = address[line]
        self.first: Value = address[full_size : line.start]


class Writes(wiring.Component):
    """Pads a burst to whole lines with masked beats, and orders it only once all of it is in `beats`."""

    def __init__(self, controller: Controller, width: int) -> None:
        self._controller, self._width = controller, width
        super().__init__(
            {
                "bus": In(axi.write_signature(width)),
                "beats": Out(stream.Signature(width // 8 * LANE_BITS)),
                "orders": Out(stream.Signature(controller.order)),
                "answers": In(stream.Signature(ANSWER)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus, beats, order = self.bus, self.beats, self.orders.payload
        burst = _Burst(bus, "aw", self._controller, self._width)
        self.first = first = Signal(len(burst.first))
        self.place = place = Signal(len(burst.first))
        self.awake = awake = Signal()
        ended = Signal()
        padding = ended | ((order.lines == 0) & (place < first))
        lanes = (Cat(bus.wdata.word_select(n, 8), padding | ~strobe) for n, strobe in enumerate(bus.wstrb))
        m.d.comb += [beats.payload.eq(Cat(lanes)), order.write.eq(1)]
        m.d.sync += awake.eq(1)

        with m.FSM() as self.fsm:
            with m.State("address"):
                m.d.comb += bus.awready.eq(awake)
                m.d.sync += [order.line.eq(burst.line), order.lines.eq(0), first.eq(burst.first), ended.eq(0)]
                m.d.sync += [order.answer.id.eq(bus.awid), order.answer.resp.eq(burst.resp)]
                with m.If(bus.awvalid & bus.awready):
                    with m.If(burst.resp == axi.OKAY):
                        m.next = "data"
                    with m.Else():
                        m.next = "refused"
            with m.State("data"):
                m.d.comb += [beats.valid.eq(padding | bus.wvalid), bus.wready.eq(~padding & beats.ready)]
                ends = ended | (~padding & bus.wlast)
                with m.If(beats.valid & beats.ready):
                    m.d.sync += [
                        place.eq(place + 1),
                        ended.eq(ends),
                        order.lines.eq(order.lines + place.all()),
                    ]
                    with m.If(ends & place.all()):
                        m.next = "order"
            with m.State("refused"):
                m.d.comb += bus.wready.eq(1)
                with m.If(bus.wvalid & bus.wlast):
                    m.next = "order"
            with m.State("order"):
                m.d.comb += self.orders.valid.eq(1)
                with m.If(self.orders.ready):
                    m.next = "address"

        m.d.comb += self.answers.ready.eq(~bus.bvalid)
        with m.If(bus.bvalid):
            m.d.sync += bus.bvalid.eq(~bus.bready)
        with m.Elif(self.answers.valid):
            answer = self.answers.payload
            m.d.sync += [bus.bvalid.eq(1), bus.bid.eq(answer.id), bus.bresp.eq(answer.resp)]
        return m


class Reads(wiring.Component):
    """Orders a burst only when the queue behind `beats`, which holds `room` lines, has room for all of it,
    since the controller's read data cannot wait. It drops the beats that were not asked for."""

    def __init__(self, controller: Controller, width: int, *, room: int) -> None:
        self._controller, self._width, self._room = controller, width, room
        super().__init__(
            {
                "bus": In(axi.read_signature(width)),
                "beats": In(stream.Signature(width)),
                "orders": Out(stream.Signature(controller.order)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus, orders, order = self.bus, self.orders, self.orders.payload
        burst = _Burst(bus, "ar", self._controller, self._width)
        place_bits = len(burst.first)
        # `first` and `last` count beats from the start of the burst's first line.
        ticket = data.StructLayout({"answer": ANSWER, "first": place_bits, "last": MOST_BEATS.bit_length()})
        m.submodules.tickets = tickets = Fifo(ticket.size, MOST_READS, buffered=False)

        self.waiting = waiting = Signal()
        awake = Signal()
        self.claimed = claimed = Signal(range(self._room + 1))  # lines ordered and not yet passed on
        taken, served = bus.arvalid & bus.arready, burst.resp == axi.OKAY
        first = Mux(served, burst.first, 0)[:place_bits]
        last = first + bus.arlen
        m.d.comb += [
            bus.arready.eq(awake & ~waiting & tickets.i.ready),
            tickets.i.valid.eq(taken),
            tickets.i.payload.eq(Cat(bus.arid, burst.resp, first, last)),
        ]
        with m.If(taken):
            m.d.sync += [waiting.eq(served), order.line.eq(burst.line), order.lines.eq(last[place_bits:] + 1)]
        ordered = orders.valid & orders.ready
        with m.If(ordered):
            m.d.sync += waiting.eq(0)
        freed = self._answer(m, tickets, data.View(ticket, tickets.o.payload), place_bits)
        m.d.sync += [
            awake.eq(1),
            orders.valid.eq(waiting & ~ordered & (claimed + order.lines <= self._room)),
            claimed.eq(claimed + Mux(ordered, order.lines, 0) - freed),
        ]
        return m

    def _answer(self, m: Module, tickets: Fifo, ticket: data.View, place_bits: int) -> Value:
        """The data channel. Returns whether a line's last beat leaves the queue."""
        bus, beats = self.bus, self.beats
        count = Signal.like(ticket.last)
        served, ends_line = ticket.answer.resp == axi.OKAY, count[:place_bits].all()
        free = tickets.o.valid & (~bus.rvalid | bus.rready)
        m.d.comb += beats.ready.eq(free & served)
        with m.If(bus.rready):
            m.d.sync += bus.rvalid.eq(0)
        with m.If(free & (beats.valid | ~served)):
            m.d.comb += tickets.o.ready.eq((count >= ticket.last) & (ends_line | ~served))
            m.d.sync += [
                count.eq(Mux(tickets.o.ready, 0, count + 1)),
                bus.rvalid.eq((count >= ticket.first) & (count <= ticket.last)),
                bus.rlast.eq(count == ticket.last),
                bus.rid.eq(ticket.answer.id),
                bus.rresp.eq(ticket.answer.resp),
            ]
        with m.If(beats.valid & beats.ready):
            m.d.sync += bus.rdata.eq(beats.payload)
        return beats.valid & beats.ready & ends_line

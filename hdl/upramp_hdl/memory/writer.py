"""Sends the bursts of the frame queue and the window queue to memory."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .. import axi
from ..layout import WORD_BITS
from ..storage.fifo import Fifo
from .bursts import BURST, beats_less_one, drive_address
from .queue import QUEUED

MOST_IN_FLIGHT = 8


class Writer(wiring.Component):
    """A burst is addressed while the one before it is sent, so their data has no gap between.

    Up to MOST_IN_FLIGHT await their responses. A burst that has begun is always finished, running or not.
    `written` pulses at the response to each burst that was taken from `frame` while `tracked` was high.
    The writer is `spent` when it has sent all that it was offered.
    """

    def __init__(self, *, bus_width: int) -> None:
        super().__init__(
            {
                "bus": Out(axi.write_signature(bus_width)),
                "frame": In(QUEUED),
                "window": In(QUEUED),
                "running": In(1),
                "tracked": In(1),
                "written": Out(1),
                "spent": Out(1),
                "idle": Out(1),
                "error": Out(1),
                "damaged": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus, frame, window = self.bus, self.frame, self.window
        m.submodules.awaited = awaited = Fifo(1, MOST_IN_FLIGHT, buffered=False, checked=True)

        self.choose = choose = Signal()
        self.issue = issue = Signal()
        self.pending = pending = Signal()  # the data of `burst` has not begun
        self.sending = Signal()
        self.from_window = from_window = Signal()
        self.burst = burst = Signal(BURST)
        free = ~choose & ~issue & ~pending & ~bus.awvalid & awaited.i.ready
        offered = frame.bursts.valid | window.bursts.valid
        m.d.sync += [
            choose.eq(self.running & free & offered),
            issue.eq(choose),
            self.spent.eq(~(offered | pending | self.sending)),
        ]
        with m.If(free):
            m.d.sync += from_window.eq(window.bursts.valid)
        with m.If(choose):
            m.d.sync += burst.eq(Mux(from_window, window.bursts.payload, frame.bursts.payload))
        m.d.comb += [
            frame.bursts.ready.eq(issue & ~from_window),
            window.bursts.ready.eq(issue & from_window),
            awaited.i.valid.eq(issue),
            awaited.i.payload.eq(~from_window & self.tracked),
        ]
        drive_address(m, bus, "aw", burst, issue)
        self._send(m)

        self.answered = answered = Signal()
        m.d.sync += [
            answered.eq(bus.bvalid),
            self.error.eq(bus.bvalid & bus.bresp[1]),
            self.written.eq(answered & awaited.o.payload),
        ]
        m.d.comb += [
            bus.bready.eq(1),
            self.damaged.eq(awaited.damaged),
            awaited.o.ready.eq(answered),
            self.idle.eq(~choose & ~issue & ~awaited.o.valid),
        ]
        return m

    def _send(self, m: Module) -> None:
        """The data channel. The queue holds the whole burst, so there is no need to look at its `valid`."""
        bus, width, sending = self.bus, len(self.bus.wdata), self.sending
        beats = beats_less_one(self.burst.length, width)
        self.of_window = of_window = Signal()
        self.remaining = remaining = Signal(len(beats))
        load = sending & (~bus.wvalid | bus.wready)
        word = Mux(of_window, self.window.words.payload, self.frame.words.payload)
        ends_word = 1
        if width < WORD_BITS:
            word, ends_word = Mux(remaining[0], word[:width], word[width:]), ~remaining[0]

        with m.If(bus.wready):
            m.d.sync += bus.wvalid.eq(0)
        with m.If(load):
            m.d.sync += [
                bus.wvalid.eq(1),
                bus.wdata.eq(word),
                bus.wlast.eq(remaining == 0),
                remaining.eq(remaining - 1),
            ]
        with m.If(~sending | (load & (remaining == 0))):
            m.d.sync += [sending.eq(self.pending), remaining.eq(beats), of_window.eq(self.from_window)]
            m.d.sync += self.pending.eq(0)
        with m.If(self.issue):
            m.d.sync += self.pending.eq(1)
        m.d.comb += [
            bus.wstrb.eq(-1),
            self.frame.words.ready.eq(load & ends_word & ~of_window),
            self.window.words.ready.eq(load & ends_word & of_window),
        ]

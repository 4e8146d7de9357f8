"""Sends the bursts of the frame queue and the window queue to memory."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .. import axi
from ..layout import WORD_BITS
from ..storage.fifo import Fifo
from .bursts import BURST, beats_less_one, drive_address
from .queue import QUEUED

MOST_IN_FLIGHT = 8


class Writer(wiring.Component):
    """One burst's data follows another's, with up to MOST_IN_FLIGHT awaiting their responses.

    A burst that has begun is always finished, running or not. `written` pulses at the response to
    each burst that was taken from `frame` while `tracked` was high.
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
        self.sending = sending = Signal()
        self.from_window = from_window = Signal()
        self.burst = burst = Signal(BURST)
        free = ~choose & ~issue & ~sending & ~bus.awvalid & awaited.i.ready
        m.d.sync += [
            choose.eq(self.running & free & (frame.bursts.valid | window.bursts.valid)),
            issue.eq(choose),
        ]
        with m.If(free):
            m.d.sync += from_window.eq(window.bursts.valid)
        m.d.sync += burst.eq(Mux(from_window, window.bursts.payload, frame.bursts.payload))
        m.d.comb += [
            frame.bursts.ready.eq(issue & ~from_window),
            window.bursts.ready.eq(issue & from_window),
            awaited.i.valid.eq(issue),
            awaited.i.payload.eq(~from_window & self.tracked),
        ]
        drive_address(m, bus, "aw", burst, issue)
        self._send(m, issue, burst.length, sending, from_window)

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

    def _send(self, m: Module, issue: Signal, length: Value, sending: Signal, from_window: Signal) -> None:
        """The data channel. The queue holds the whole burst, so there is no need to look at its `valid`."""
        bus, width = self.bus, len(self.bus.wdata)
        beats = beats_less_one(length, width)
        self.remaining = remaining = Signal(len(beats))
        load = sending & (~bus.wvalid | bus.wready)
        word = Mux(from_window, self.window.words.payload, self.frame.words.payload)
        ends_word = 1
        if width < WORD_BITS:
            word, ends_word = Mux(remaining[0], word[:width], word[width:]), ~remaining[0]

        with m.If(bus.wready):
            m.d.sync += bus.wvalid.eq(0)
        with m.If(issue):
            m.d.sync += [sending.eq(1), remaining.eq(beats)]
        with m.If(load):
            m.d.sync += [
                bus.wvalid.eq(1),
                bus.wdata.eq(word),
                bus.wlast.eq(remaining == 0),
                sending.eq(remaining != 0),
                remaining.eq(remaining - 1),
            ]
        m.d.comb += [
            bus.wstrb.eq(-1),
            self.frame.words.ready.eq(load & ends_word & ~from_window),
            self.window.words.ready.eq(load & ends_word & from_window),
        ]

"""An exposure's life: start, check, run, and either succeed or leave the bus cleanly."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..axi import REGISTER_BITS
from ..registers import CONTROL, EVENTS, FAULTS, STATUS

_FROM_START = ("overrun", "parity_error", "outvoted")
_WHILE_RUNNING = ("bad_settings", "short_read", "long_read", "bad_tuser", "read_error", "write_error")
REPORTED = data.StructLayout(dict.fromkeys(_FROM_START + _WHILE_RUNNING, 1))
"""The faults that other blocks find."""


class Supervisor(wiring.Component):
    """A fault raises its event at once, but the core stays busy until every burst has been answered.

    `clear` resets the datapath at the start of each exposure, when nothing is in flight. So no
    exposure depends on how the one before it ended.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "control": In(CONTROL.shape),
                "status": Out(STATUS.shape),
                "events": Out(EVENTS.shape),
                "latch": Out(1),
                "checking": Out(1),
                "checked": In(1),  # it falls in the clock after `latch`, and rises when `possible` is known
                "possible": In(1),
                "clear": Out(1, init=1),
                "accepting": Out(1),  # samples may enter the input buffer
                "running": Out(1),  # bursts may start
                "faults": In(REPORTED),
                "complete": In(1),
                "bus_idle": In(1),
                "timeout": In(REGISTER_BITS),
                "progress": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        events, status = self.events, self.status
        start = self.control.start & ~self.control.abort
        fault = Cat(events[field.name.lower()] for field in FAULTS).any()
        expired = self._watchdog(m)

        m.d.sync += [events.eq(0), self.latch.eq(0)]
        with m.If(self.accepting):
            m.d.sync += events.aborted.eq(self.control.abort)
            m.d.sync += [events[name].eq(self.faults[name]) for name in _FROM_START]
        with m.If(self.running):
            m.d.sync += [events[name].eq(self.faults[name]) for name in _WHILE_RUNNING]
            m.d.sync += events.stream_timeout.eq(expired & self.bus_idle)
        with m.If(status.busy):
            m.d.sync += [
                events.memory_timeout.eq(expired & ~self.bus_idle),
                events.start_while_busy.eq(start),
            ]

        with m.FSM() as self.fsm:
            with m.State("IDLE"):
                with m.If(start):
                    m.d.sync += [
                        self.latch.eq(1),
                        self.checking.eq(1),
                        self.clear.eq(1),
                        self.accepting.eq(1),
                    ]
                    m.d.sync += [status.busy.eq(1), status.done.eq(0), status.failed.eq(0)]
                    m.next = "CHECK"
            with m.State("CHECK"):
                with m.If(fault):
                    m.d.sync += self.accepting.eq(0)
                with m.If(self.checked & ~self.latch):
                    m.d.sync += self.checking.eq(0)
                    with m.If(self.possible & self.accepting & ~fault):
                        m.d.sync += [self.clear.eq(0), self.running.eq(1)]
                        m.next = "RUN"
                    with m.Else():
                        m.d.sync += [events.bad_settings.eq(~self.possible), self.accepting.eq(0)]
                        m.next = "DRAIN"
            with m.State("RUN"):
                with m.If(fault):
                    m.d.sync += [self.running.eq(0), self.accepting.eq(0)]
                    m.next = "DRAIN"
                with m.Elif(self.complete):
                    # A fault in this very clock is too late to matter, and must not be reported.
                    m.d.sync += [events[field.name.lower()].eq(0) for field in FAULTS]
                    m.d.sync += [self.running.eq(0), self.accepting.eq(0)]
                    m.d.sync += [status.busy.eq(0), status.done.eq(1), events.done.eq(1)]
                    m.next = "IDLE"
            with m.State("DRAIN"):
                with m.If(self.bus_idle):
                    m.d.sync += [status.busy.eq(0), status.failed.eq(1), events.drained.eq(1)]
                    m.next = "IDLE"
        return m

    def _watchdog(self, m: Module) -> Signal:
        """High for one clock when nothing has moved for `timeout` clocks."""
        restart = Signal()
        expired = Signal()
        enabled = Signal()
        quiet = Signal.like(self.timeout)
        m.d.sync += [
            restart.eq(self.progress | self.clear),
            quiet.eq(quiet + 1),
            enabled.eq(self.timeout != 0),
            expired.eq((quiet == self.timeout) & enabled & ~self.clear),
        ]
        with m.If(restart):
            m.d.sync += quiet.eq(0)
        return expired

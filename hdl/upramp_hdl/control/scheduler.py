"""Steps through the reads of an exposure."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from upramp_model import Build

from ..estimator import schedule_signature
from ..registers import READ_COUNT, config_layout


class Scheduler(wiring.Component):
    """A read may `begin` once its constants are ready and the read before has `drained` from the estimator.

    The pause lets every stage of the estimator use one copy of the constants.
    """

    def __init__(self, build: Build) -> None:
        super().__init__(
            {
                "config": In(config_layout(build)),
                "schedule": Out(schedule_signature(build)),
                "begin": Out(1),
                "drained": In(1),
                "reads_done": Out(READ_COUNT.width),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, schedule = self.config, self.schedule
        upcoming, current = schedule.upcoming, schedule.current
        following = Signal.like(upcoming.k)
        m.d.sync += [
            following.eq(upcoming.k + 1),
            upcoming.first.eq(upcoming.k == 0),
            upcoming.opens_fit.eq(upcoming.k == config.skip),
            upcoming.last.eq(following == config.reads),
            schedule.prepare.eq(0),
            schedule.advance.eq(0),
            self.begin.eq(schedule.advance),
        ]
        with m.If(schedule.advance):
            m.d.sync += [current.eq(upcoming), upcoming.k.eq(following)]
            with m.If(upcoming.opens_fit | upcoming.extends_fit):
                m.d.sync += [upcoming.extends_fit.eq(1), upcoming.i.eq(upcoming.i + 1)]

        streaming = Signal()
        with m.If(self.drained):
            m.d.sync += [streaming.eq(0), self.reads_done.eq(self.reads_done + 1)]

        # The states between ADVANCE and the next WAIT give `upcoming` time to settle.
        with m.FSM():
            with m.State("COUNT"):
                m.next = "PREPARE"
            with m.State("PREPARE"):
                with m.If(~current.last):
                    m.d.sync += schedule.prepare.eq(1)
                    m.next = "WAIT"
            with m.State("WAIT"):
                with m.If(schedule.ready & ~streaming):
                    m.d.sync += [schedule.advance.eq(1), streaming.eq(1)]
                    m.next = "ADVANCE"
            with m.State("ADVANCE"):
                m.next = "COUNT"
        return m

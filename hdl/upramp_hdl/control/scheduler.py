"""Steps through the reads of an exposure."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from upramp_model import Build

from ..record import read_layout
from ..registers import config_layout


class Scheduler(wiring.Component):
    """`prepare` announces the `upcoming` read, whose constants stages can work out while another streams.

    Once none is `preparing` and the read before has `drained`, `advance` makes it the `read`, which may then
    `begin`. The pause lets a whole stage use one copy of its constants.
    """

    def __init__(self, build: Build) -> None:
        super().__init__(
            {
                "config": In(config_layout(build)),
                "upcoming": Out(read_layout(build)),
                "prepare": Out(1),
                "preparing": In(1),
                "advance": Out(1),
                "read": Out(read_layout(build)),
                "begin": Out(1),
                "drained": In(1),
                "reads_done": Out(build.count.width),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, upcoming, current = self.config, self.upcoming, self.read
        self.following = following = Signal.like(upcoming.k)
        m.d.sync += [
            following.eq(upcoming.k + 1),
            upcoming.first.eq(upcoming.k == 0),
            upcoming.opens_fit.eq(upcoming.k == config.skip),
            upcoming.last.eq(following == config.reads),
            self.prepare.eq(0),
            self.advance.eq(0),
            self.begin.eq(self.advance),
        ]
        with m.If(self.advance):
            m.d.sync += [current.eq(upcoming), upcoming.k.eq(following)]
            with m.If(upcoming.opens_fit | upcoming.extends_fit):
                m.d.sync += [upcoming.extends_fit.eq(1), upcoming.i.eq(upcoming.i + 1)]

        self.streaming = streaming = Signal()
        with m.If(self.drained):
            m.d.sync += [streaming.eq(0), self.reads_done.eq(self.reads_done + 1)]

        # The states between ADVANCE and the next WAIT give `upcoming` time to settle.
        with m.FSM() as self.fsm:
            with m.State("COUNT"):
                m.next = "PREPARE"
            with m.State("PREPARE"):
                with m.If(~current.last):
                    m.d.sync += self.prepare.eq(1)
                    m.next = "WAIT"
            with m.State("WAIT"):
                with m.If(~self.preparing & ~streaming):
                    m.d.sync += [self.advance.eq(1), streaming.eq(1)]
                    m.next = "ADVANCE"
            with m.State("ADVANCE"):
                m.next = "COUNT"
        return m

"""One copy of the core, and three of them around a voter."""

from collections.abc import Callable
from typing import Any

from amaranth import Elaboratable, Module, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from upramp_model import Build

from ..assembly import assemble, core_signature
from .registers import COPIES
from .voter import DIFFERENCES, Voter, majority, ports
from .watch import Watch

COPY_PORTS = {
    "differences": In(DIFFERENCES),
    "strayed": Out(COPIES),
    "wants_reset": Out(1),
    "voted_reset": In(1),
}


class Copy(wiring.Component):
    """A whole core, which is told how the copies differ. Every flip-flop of a triple build is in a copy."""

    def __init__(self, build: Build) -> None:
        self._build = build
        super().__init__({**core_signature(build).members, **COPY_PORTS})

    def elaborate(self, platform: object) -> Elaboratable:
        core = Module()
        registers, supervisor = assemble(core, self._build, self)
        core.submodules.watch = watch = Watch()
        core.d.comb += [
            watch.differences.eq(self.differences),
            watch.rejoin.eq(registers.ports.rejoin.strobe),
            watch.quiet.eq(registers.quiet),
            registers.held.eq(supervisor.checking | watch.waiting),
            registers.status.strayed.eq(watch.strayed),
            supervisor.faults.outvoted.eq(watch.outvoted),
            self.strayed.eq(watch.strayed),
            self.wants_reset.eq(watch.reset),
        ]
        return ResetInserter(self.voted_reset)(core)


def assemble_three(m: Module, build: Build, outside: Any, make_copy: Callable[[Build], Any]) -> None:
    """Puts three copies and their voter in `m`, behind the ports of `outside`."""
    signature, reset = core_signature(build), Signal(name="voted_reset")
    m.submodules.voter = voter = Voter(signature)
    copies = [make_copy(build) for _ in range(COPIES)]
    m.d.comb += reset.eq(majority(*(copy.wants_reset for copy in copies)))

    def join(sinks: Any, sources: Any) -> None:
        m.d.comb += [sink.eq(source) for (_, sink), (_, source) in zip(sinks, sources, strict=True)]

    join(ports(signature, outside, Out), ports(voter.outputs, voter.voted, Out))
    for n, copy in enumerate(copies):
        m.submodules[f"copy{n}"] = copy
        join(ports(signature, copy, In), ports(signature, outside, In))
        join(ports(voter.outputs, voter.copies[n], Out), ports(signature, copy, Out))
        m.d.comb += [voter.reports[n].eq(copy.strayed), copy.differences.eq(voter.differences)]
        m.d.comb += copy.voted_reset.eq(reset)

"""`Core` inside someone else's Amaranth design."""

import re
from pathlib import Path

from amaranth import ClockDomain, ClockSignal, Module, ResetSignal
from amaranth.sim import Simulator

from upramp_hdl import Build, Core

MANUAL = Path(__file__).parents[2] / "docs" / "integrating" / "integration.md"


def test_the_manual_s_example_prints_what_it_says(capsys):
    (example,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    exec(example, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^ *print.*  # (.*)$", example, re.MULTILINE)


def test_each_core_follows_its_own_clock_and_reset():
    """One has its clock for a port, and the other runs on a domain that is not `sync`."""
    m = Module()
    m.domains.sync, m.domains.slow = sync, slow = ClockDomain("sync"), ClockDomain("slow")
    m.submodules.ported = ported = Core()
    m.submodules.nested = nested = Core(Build(estimator="kalman"), domain="slow")
    m.d.comb += [ported.aclk.eq(ClockSignal()), ported.aresetn.eq(~ResetSignal())]
    seen = []

    async def bench(context):
        def note():
            seen.append((context.get(ported.irq), context.get(nested.irq)))

        # A sample outside an exposure raises irq.
        for core in (ported, nested):
            context.set(core.s_axis.tvalid, 1)
        await context.tick().repeat(4)
        note()
        await context.tick("slow").repeat(4)
        note()
        for domain in (sync, slow):
            context.set(domain.rst, 1)
            await context.tick(domain)
            await context.tick(domain)
            note()

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_clock(1e-7, domain="slow")
    simulator.add_testbench(bench)
    simulator.run()
    assert seen == [(1, 0), (1, 1), (0, 1), (0, 0)]

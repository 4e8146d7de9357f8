"""The manual's links lead somewhere, its tables can be read, and its timing diagram is the core's."""

import re
from pathlib import Path

import pytest
from amaranth.sim import Simulator

from upramp_hdl import Build, Core
from upramp_hdl.registers import register_map

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_to_what_exists(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"


@each_page
def test_every_column_has_a_heading(page):
    for row in re.findall(r"^\|(.*)\|\n\|[-:| ]+\|$", prose(page), re.MULTILINE):
        assert all(heading.strip() for heading in row.split("|")), row


def handshakes(names):
    """The levels of the named ports in each clock of the exposure that the timing diagram describes."""
    core, clocks = Core(domain="sync"), []
    ports = {"_".join(path): port for path, _, port in core.signature.flatten(core)}
    lite, axi = core.s_axi, core.m_axi

    def drive(context, bus, **values):
        for name, value in values.items():
            context.set(getattr(bus, name), value)

    async def write(context, name, value):
        offset = register_map(Build())[name].offset
        drive(context, lite, awaddr=offset, wdata=value, wstrb=15, awvalid=1, wvalid=1, bready=1)
        await context.tick().until(lite.awready)
        drive(context, lite, awvalid=0, wvalid=0)
        await context.tick().until(lite.bvalid)

    async def host(context):
        for setting in {"PIXELS": 4, "DETECTORS": 1, "READS": 2, "SKIP": 0, "RESULT_BASE": 512}.items():
            await write(context, *setting)
        clocks.clear()
        await context.tick()
        await write(context, "CONTROL", 1)
        for place in [*range(4)] * 2:
            drive(context, core.s_axis, tvalid=1, tdata=100, tuser=place == 0, tlast=place == 3)
            await context.tick()
        drive(context, core.s_axis, tvalid=0, tlast=0)
        await context.tick().until(core.irq)
        await write(context, "EVENTS", 1)
        await context.tick().repeat(2)

    async def memory(context):
        stored, owed = [], []
        drive(context, axi, awready=1, wready=1, arready=1)
        watched = axi.wvalid, axi.wlast, axi.wdata, axi.arvalid, *(ports[name] for name in names)
        async for _, _, wvalid, wlast, wdata, arvalid, *levels in context.tick().sample(*watched):
            clocks.append("".join("_#"[level] for level in levels))
            assert len(clocks) < 1000
            stored += [wdata] * wvalid
            owed += stored * arvalid
            drive(context, axi, bvalid=wvalid & wlast, rvalid=bool(owed), rlast=len(owed) == 1)
            drive(context, axi, rdata=owed.pop(0) if owed else 0)

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(host)
    simulator.add_process(memory)
    simulator.run()
    return clocks


@pytest.mark.slow
def test_the_timing_diagram_is_that_of_the_core():
    page = (ROOT / "docs" / "integrating" / "integration.md").read_text()
    names, waves = zip(*re.findall(r"^(\w+) +([_#~]+)$", page, re.MULTILINE), strict=True)
    drawn = "".join("+" if "~" in clock else f"(?:{''.join(clock)})" for clock in zip(*waves, strict=True))
    clocks = handshakes(names)
    assert re.fullmatch(drawn, "".join(clocks)), "\n".join(map("".join, zip(*clocks, strict=True)))

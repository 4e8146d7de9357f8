"""The top of the design."""

from amaranth import ClockDomain, DomainRenamer, Elaboratable, Module, ResetInserter
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from upramp_model import Build
from upramp_model.formats import COUNTED
from upramp_model.parameters import ESTIMATORS

from . import axi
from .control.intake import Intake
from .control.planner import Planner
from .control.register_file import RegisterFile
from .control.supervisor import Supervisor
from .datapath import Datapath
from .fields import pass_settings
from .registers import IDENTITY, MAP_VERSION
from .stages import stage_types

PORT_GROUPS = {
    "aclk": "Clock and reset. Every port is synchronous to aclk, and aresetn is active low.",
    "s_axis_tdata": "Samples: AXI4-Stream slave. tuser marks the first of a read, and tlast the last.",
    "m_axi_awid": "Memory: AXI4 master. A write response must mean that a later read sees the data.",
    "s_axi_awaddr": "Registers: AXI4-Lite slave, with byte addresses.",
    "irq": "Interrupt: high while EVENTS & IRQ_ENABLE is not 0.",
}
"""The comments in the Verilog's list of ports, by the first port of each group."""

_OWN_DOMAIN = "upramp_aclk"
"""Amaranth lets no domain lie inside another of the same name, so this cannot be `sync`."""
_DEFAULT = Build()


class Core(wiring.Component):
    """Fits a slope to each pixel's reads as they stream in, and flags cosmic rays and saturation.

    With `domain`, the core runs on that clock domain of the design around it, and is reset with it.
    Without, it has the ports `aclk` and `aresetn`: one clock, and a synchronous reset that is active low.
    """

    def __init__(self, build: Build = _DEFAULT, *, domain: str | None = None) -> None:
        self._build, self._domain = build, domain
        super().__init__(
            {
                **({"aclk": In(1), "aresetn": In(1)} if domain is None else {}),
                "s_axis": In(axi.SAMPLES),
                "m_axi": Out(axi.master_signature(build.bus_width)),
                "s_axi": In(axi.LITE),
                "irq": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Elaboratable:
        m = Module()
        if self._domain is None:
            m.domains += (domain := ClockDomain(_OWN_DOMAIN, local=True))
            domain.clk.name, domain.rst.name = "clk", "rst"
            m.d.comb += [domain.clk.eq(self.aclk), domain.rst.eq(~self.aresetn)]

        datapath = Datapath(self._build, stage_types(self._build))
        m.submodules.registers = registers = RegisterFile(self._build)
        planner = Planner(self._build)
        m.submodules.planner = ResetInserter(registers.latching)(planner)
        m.submodules.supervisor = supervisor = Supervisor()
        m.submodules.intake = intake = Intake()
        m.submodules.datapath = ResetInserter(supervisor.clear)(datapath)

        wiring.connect(m, wiring.flipped(self.s_axi), registers.bus)
        wiring.connect(m, wiring.flipped(self.s_axis), intake.bus)
        wiring.connect(m, intake.samples, datapath.samples)
        wiring.connect(m, datapath.bus, wiring.flipped(self.m_axi))

        config, possible = registers.config, planner.possible & ~registers.unfit
        for tables in (stage.tables for stage in datapath.stages if stage.tables):
            m.submodules[tables.name] = tables
            m.d.comb += [*pass_settings(config, tables.config), *pass_settings(registers.ports, tables.ports)]
            possible &= tables.ready
        m.d.comb += [
            self.irq.eq(registers.irq),
            registers.latch.eq(supervisor.latch),
            # So the first read after START already sees what the check found.
            registers.held.eq(supervisor.checking),
            registers.events.eq(supervisor.events),
            registers.events.stray_sample.eq(intake.stray),
            registers.events.bad_access.eq(registers.bad_access),
            planner.config.eq(config),
            supervisor.control.eq(registers.control),
            supervisor.checked.eq(planner.done),
            supervisor.possible.eq(possible),
            supervisor.timeout.eq(config.timeout),
            supervisor.faults.eq(datapath.faults),
            supervisor.faults.overrun.eq(intake.refused & config.options.free_running),
            supervisor.complete.eq(datapath.complete),
            supervisor.bus_idle.eq(datapath.bus_idle),
            supervisor.progress.eq(datapath.progress),
            intake.accepting.eq(supervisor.accepting),
            intake.restart.eq(supervisor.latch),
            datapath.config.eq(config),
            datapath.plan.eq(planner.plan),
            datapath.running.eq(supervisor.running),
        ]

        status = registers.status
        built = vars(self._build) | {"state_bytes": datapath.state_bits // 8}
        built["estimator"] = ESTIMATORS.index(self._build.estimator)
        m.d.comb += [
            status.id.eq(IDENTITY),
            status.version.eq(MAP_VERSION),
            *(status.build[name].eq(built[name]) for name, _ in status.build.shape()),
            status.status.eq(supervisor.status),
            status.reads_done.eq(datapath.reads_done),
            status.corrected_count.eq(datapath.corrected_count),
            status.input_peak.eq(intake.peak),
        ]
        for flag, count in zip(COUNTED, datapath.flag_counts, strict=True):
            m.d.comb += status[f"{flag.name}_count".lower()].eq(count)
        return DomainRenamer(self._domain or _OWN_DOMAIN)(m)

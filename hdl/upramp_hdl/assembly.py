"""Joins the blocks of one core."""

from typing import Any

from amaranth import Cat, Module, ResetInserter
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


def core_signature(build: Build) -> wiring.Signature:
    """The ports, less clock and reset."""
    buses = {
        "s_axis": In(axi.SAMPLES),
        "m_axi": Out(axi.master_signature(build.bus_width)),
        "s_axi": In(axi.LITE),
    }
    return wiring.Signature(buses | {"irq": Out(1)})


def assemble(m: Module, build: Build, outside: Any) -> tuple[RegisterFile, Supervisor]:
    """Puts the blocks in `m`, behind the ports of `outside`."""
    datapath = Datapath(build, stage_types(build))
    m.submodules.registers = registers = RegisterFile(build)
    planner = Planner(build)
    m.submodules.planner = ResetInserter(registers.latching)(planner)
    m.submodules.supervisor = supervisor = Supervisor()
    m.submodules.intake = intake = Intake()
    m.submodules.datapath = ResetInserter(supervisor.clear)(datapath)

    wiring.connect(m, wiring.flipped(outside.s_axi), registers.bus)
    wiring.connect(m, wiring.flipped(outside.s_axis), intake.bus)
    wiring.connect(m, intake.samples, datapath.samples)
    wiring.connect(m, datapath.bus, wiring.flipped(outside.m_axi))

    config, possible = registers.config, planner.possible & ~registers.unfit & ~registers.damaged
    for tables in (stage.tables for stage in datapath.stages if stage.tables):
        m.submodules[tables.name] = tables
        m.d.comb += [*pass_settings(config, tables.config), *pass_settings(registers.ports, tables.ports)]
        possible &= tables.ready
    # Only an upset can start the copy of the settings, or the planner, again while an exposure runs.
    replanning = supervisor.running & ~planner.done
    damage = registers.damaged, planner.damaged, replanning, intake.damaged, datapath.faults.parity_error
    # A host that knows neither of these events still learns that the exposure has failed.
    also_bad = supervisor.events.parity_error | supervisor.events.outvoted
    m.d.comb += [
        outside.irq.eq(registers.irq),
        registers.latch.eq(supervisor.latch),
        # So the first read after START already sees what the check found.
        registers.held.eq(supervisor.checking),
        registers.events.eq(supervisor.events),
        registers.events.bad_settings.eq(supervisor.events.bad_settings | also_bad),
        registers.events.stray_sample.eq(intake.stray),
        registers.events.bad_access.eq(registers.bad_access),
        planner.config.eq(config),
        supervisor.control.eq(registers.control),
        supervisor.checked.eq(planner.done),
        supervisor.possible.eq(possible),
        supervisor.timeout.eq(config.timeout),
        supervisor.faults.eq(datapath.faults),
        supervisor.faults.overrun.eq(intake.refused & config.options.free_running),
        supervisor.faults.parity_error.eq(Cat(damage).any()),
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
    built = vars(build) | {"state_bytes": datapath.state_bits // 8}
    built["estimator"] = ESTIMATORS.index(build.estimator)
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
    return registers, supervisor

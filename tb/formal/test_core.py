"""The whole core at full size. It assumes memory's side of AXI, and what is proved of the planner."""

import numpy as np
import pytest
from amaranth import Cat, Const, Mux, Signal

from tb.formal.builds import BUILDS, label
from tb.formal.engine.proof import Proof
from tb.formal.engine.verdicts import Fault, assert_holds, for_each_fault
from tb.formal.properties.calibration import claim_arbiter, claim_replayer
from tb.formal.properties.datapath import claim_datapath
from tb.formal.properties.memory import Memory
from tb.formal.properties.planner import plan_facts
from tb.formal.properties.store import Progress, claim_promises
from tb.formal.properties.store_lemmas import claim_lemmas
from tb.formal.properties.supervisor import claim_supervisor
from upramp_hdl.arithmetic.operators import select
from upramp_hdl.assembly import assemble
from upramp_hdl.control.sequencer import Sequencer
from upramp_hdl.control.supervisor import Supervisor
from upramp_hdl.core import Core
from upramp_hdl.datapath import Datapath
from upramp_hdl.loading import encode_tables
from upramp_hdl.registers import register_map
from upramp_model import Build
from upramp_model.formats import SAMPLE
from upramp_model.kalman.tables import ENTRY, Tables

pytestmark = pytest.mark.slow


def core_proof(build):
    block = Core(build)
    proof = Proof(block, clocks=1500, runs=12, deadline=1800)
    proof.drive(block.aclk, proof.clock)
    proof.drive(block.aresetn, ~proof.reset)
    core = proof.inside
    supervisor, datapath, planner = core.supervisor, core.datapath, core.planner

    claim_supervisor(proof, supervisor)
    for fact in plan_facts(proof, planner, _claim_check(proof, core)).values():
        proof.assume(fact)
    exposure = proof.cleared_by(supervisor.clear)
    exposure.claim("only a possible plan is used", planner.possible)
    memory = Memory(exposure, block.m_axi)
    kept = datapath.config.options.window
    reads = words = None
    if build.calibrated:
        supply = datapath.calibration_supply
        reads, others = claim_arbiter(exposure.of("arbiter"), supply.arbiter, memory.reads)
        words = claim_replayer(
            exposure.of("replayer"), supply.replayer, others, datapath.store.frames, used=supply.fetching
        )
    progress = Progress(
        exposure, datapath.store, memory, in_flight=datapath.in_flight, window_kept=kept, reads=reads
    )
    claim_lemmas(exposure, progress)
    claim_datapath(exposure, datapath, progress, words)
    claim_promises(exposure, progress)
    _claim_outcome(proof, exposure, core, memory, [supply.replayer] if words else [])

    last_beat = progress.last_beat
    if words:
        last_beat = Mux(supply.arbiter.owners[0], words.last_beat, last_beat)
        # Words with good parity, which mark every pixel for the window.
        proof.hint(words.reader.buffer.ram.reader.data, Const(1 << 30, 32).replicate(4))
    memory.hint(proof, last_beat)
    _hint_settings(proof, core, build)
    _hint_host(proof, core, build)
    _hint_detector(proof, core)
    proof.hint_rams()
    return proof


def _claim_check(proof, core):
    """Returns whether the planner has had its latency, with settings that held still."""
    supervisor, settings, latency = core.supervisor, core.registers.settings, core.planner.latency
    age = proof.clocks_since(settings.sweeping, latency, init=0)
    loads = Cat(settings.loads)
    copying = Cat(settings.copied[:3]).any()
    proof.claim("a setting is loaded as it arrives", settings.copied[2], when=loads)
    proof.claim("settings are copied in the check", supervisor.checking, when=copying)
    proof.claim("a sweep holds the planner in reset", age == 0, when=settings.filling | copying)
    config = settings.config.as_value()
    still = config == proof.past(config)
    proof.claim("settings change only in the check", still, when=~proof.past(supervisor.checking))
    proof.claim("settings hold still while the planner works", still, when=age != 0)
    proof.claim(
        "clear lasts until the plan has settled",
        (age == latency) & proof.past(age == latency),
        when=~supervisor.clear,
    )
    return age == latency


def _claim_outcome(proof, exposure, core, memory, replayers):
    supervisor, store, bus = core.supervisor, core.datapath.store, memory.bus
    status, events = supervisor.status, supervisor.events
    left = memory.quiet & store.idle & Cat(replayer.idle for replayer in replayers).all()
    proof.claim("the datapath is cleared only when the bus is idle", left, when=supervisor.clear)
    proof.claim("the core is busy until the bus is idle", left, when=~status.busy)

    errored = Signal()
    with exposure.m.If((bus.rvalid & bus.rresp[1]) | (bus.bvalid & bus.bresp[1])):
        exposure.m.d.sync += errored.eq(1)
    reported = store.read_error | store.write_error | events.read_error | events.write_error
    reported |= Cat(replayer.error for replayer in replayers).any()
    proof.claim("an error response stops the exposure", reported, when=errored & supervisor.running)
    proof.claim("DONE comes after the last write response", store.complete & memory.quiet, when=status.done)
    proof.claim("DONE never follows an error response", ~errored, when=status.done)
    proof.cover("an error response fails an exposure", errored & status.failed)

    sticky = core.registers.by_name["EVENTS"][0]
    proof.claim(
        "EVENTS shows DONE only after success", proof.past(status.done), when=sticky & ~proof.past(sticky)
    )
    proof.cover("DONE raises irq", core.irq & status.done & sticky)


def _hint_settings(proof, core, build):
    """What the RAMs return: an exposure of 5 or 800 pixels, and table entries of 0 with good parity."""
    settings = core.registers.settings
    values = {"PIXELS": Mux(proof.noise(1), 5, 800), "READS": 3, "SKIP": 1, "WINDOW_STRIDE": 32}
    values |= {"STATE_BASE": 0xE00, "RESULT_BASE": 0x8000, "WINDOW_BASE": 0x10000, "OPTIONS": proof.noise(2)}
    values |= {"CALIBRATION_BASE": 0x20E00, "CORRECTIONS": proof.noise(2)}
    word = Const(0)
    for row, register in settings._settings.items():
        word = Mux(settings.fetched_row == row, values.get(register.name, register.reset), word)
    word = proof.wire(word | Const(0, 32))
    proof.hint(settings.ram.reader.data, settings.ram.stored(word))
    for name in ENTRY if build.estimator == "kalman" else ():
        port = getattr(core.tables, name).reader
        proof.hint(port.data, 1 << len(port.data) - 1)


def _hint_host(proof, core, build):
    """Loads any tables, and then starts an exposure over and over."""
    bus, registers = core.s_axi, register_map(build)
    script = encode_tables(Tables(np.zeros((1, 2, len(ENTRY)), int)) if build.estimator == "kalman" else None)
    script.append(("CONTROL", registers["CONTROL"].pack(START=1)))

    step = Signal(range(len(script)))
    proof.m.d.sync += step.eq(step + (bus.awready & (step < len(script) - 1)))
    proof.hint(bus.awaddr, select(step, [registers[name].offset for name, _ in script]))
    proof.hint(bus.wdata, select(step, [value for _, value in script]))
    for port in (bus.awvalid, bus.wvalid, bus.wstrb, bus.bready):
        proof.hint(port, -1)


def _hint_detector(proof, core):
    sequencer = core.datapath.sequencer
    proof.hint(core.s_axis.tvalid, proof.chance() | proof.chance())
    sample = Cat(Const(0, SAMPLE.width), sequencer.first, sequencer.last)
    proof.hint(core.intake.buffer.ram.reader.data, core.intake.buffer.ram.stored(sample))


@pytest.mark.parametrize("build", BUILDS, ids=label)
def test_core(build, seed):
    assert_holds(core_proof(build), seed)


@for_each_fault(
    Fault(
        "the datapath is cleared only when the bus is idle",
        Supervisor.elaborate,
        "m.If(self.bus_idle)",
        "m.If(1)",
    ),
    Fault("DONE never follows an error response", Datapath._join_bus, "store.write_error", "0"),
    Fault(
        "DONE comes after the last write response",
        assemble,
        "datapath.complete",
        "datapath.reads_done == config.reads",
    ),
    Fault("words stop within in_flight clocks of room", Datapath.elaborate, "store.room", "self.running"),
    Fault(
        "a word comes after the state that it replaces was fetched", Sequencer.elaborate, "states.valid", "1"
    ),
)
def test_planted_fault(fault, seed):
    fault.assert_caught(lambda: core_proof(Build()), seed)

"""Everything that an exposure resets: sequencer, estimator, window and the memory side."""

from collections.abc import Callable

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from upramp_model import Build, Flag
from upramp_model.formats import SAMPLE

from . import axi
from .control.intake import MARKED_SAMPLE
from .control.planner import plan_layout
from .control.scheduler import Scheduler
from .control.sequencer import Sequencer
from .control.supervisor import REPORTED
from .control.window import WindowPicker
from .estimator import RESULT_LAYOUT, Estimator
from .kalman.estimator import Kalman
from .layout import padded_bits
from .memory.gearbox import Packer, Unpacker
from .memory.store import Store
from .pipeline import delay
from .registers import READ_COUNT, SAMPLE_COUNT, config_layout
from .sums.estimator import Sums

_ESTIMATORS: dict[str, Callable[[Build], Estimator]] = {"sums": Sums, "kalman": Kalman}

_SEQUENCER_LATENCY = 1


class Datapath(wiring.Component):
    """Samples and states meet in the sequencer. From there to the write queues nothing stalls."""

    def __init__(self, build: Build) -> None:
        self._build = build
        self.estimator = _ESTIMATORS[build.estimator](build)
        self.state_bits = padded_bits(self.estimator.state.shape().size)
        self.update_latency = Sequencer.lag + self.estimator.update_latency
        super().__init__(
            {
                "bus": Out(axi.master_signature(build.bus_width)),
                "samples": In(stream.Signature(MARKED_SAMPLE)),
                "config": In(config_layout(build)),
                "plan": In(plan_layout(build)),
                "running": In(1),
                "faults": Out(REPORTED),
                "complete": Out(1),
                "bus_idle": Out(1),
                "progress": Out(1),
                "reads_done": Out(READ_COUNT.width),
                "flag_counts": Out(SAMPLE_COUNT.width).array(len(Flag)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        build, config, plan = self._build, self.config, self.plan
        m.submodules.estimator = estimator = self.estimator
        m.submodules.scheduler = scheduler = Scheduler(build)
        m.submodules.sequencer = sequencer = Sequencer(build, self.state_bits)
        m.submodules.unpacker = unpacker = Unpacker(self.state_bits)
        m.submodules.store = store = Store(
            bus_width=build.bus_width,
            frame_region=plan.state.shape(),
            window_region=plan.window.shape(),
            count_bits=build.count.width,
            in_flight=_SEQUENCER_LATENCY + self.update_latency + estimator.solver_latency + Packer.latency,
        )
        wiring.connect(m, store.bus, wiring.flipped(self.bus))
        wiring.connect(m, store.fetched, unpacker.i)
        wiring.connect(m, unpacker.o, sequencer.states)
        wiring.connect(m, wiring.flipped(self.samples), sequencer.samples)
        wiring.connect(m, scheduler.schedule, estimator.schedule)

        read = scheduler.schedule.current
        updated = delay(m, sequencer.slot, self.update_latency, name="updated")
        m.d.comb += [
            *(block.config.eq(config) for block in (estimator, scheduler, sequencer)),
            *(getattr(store, name).eq(plan[name]) for name in ("state", "result", "window")),
            store.frames.eq(config.reads),
            store.running.eq(self.running),
            sequencer.last_sample.eq(plan.last_sample),
            sequencer.begin.eq(scheduler.begin),
            sequencer.first_read.eq(read.first),
            sequencer.room.eq(store.room),
            estimator.sample.eq(sequencer.sample),
            estimator.state.eq(sequencer.state),
            scheduler.drained.eq(updated.ends_read),
            self.faults.short_read.eq(sequencer.short_read),
            self.faults.long_read.eq(sequencer.long_read),
            self.faults.bad_tuser.eq(sequencer.bad_tuser),
            self.faults.read_error.eq(store.read_error),
            self.faults.write_error.eq(store.write_error),
            self.complete.eq(store.complete),
            self.bus_idle.eq(store.idle),
            self.progress.eq(store.progress | sequencer.slot.valid),
            self.reads_done.eq(scheduler.reads_done),
        ]

        solved = delay(m, updated.valid & read.last, estimator.solver_latency, name="solved")
        counted = delay(m, updated.real & read.last, estimator.solver_latency, name="counted")
        self._pack_frames(m, store, updated.valid & ~read.last, solved)
        self._count_flags(m, counted)
        self._keep_window(m, store, scheduler, sequencer)
        return m

    def _pack_frames(self, m: Module, store: Store, state_valid: Value, result_valid: Value) -> None:
        """States have left the packer before the last read begins, so the two never collide."""
        m.submodules.state_packer = states = Packer(self.state_bits)
        m.submodules.result_packer = results = Packer(RESULT_LAYOUT.size)
        m.d.comb += [
            states.i.valid.eq(state_valid),
            states.i.payload.eq(self.estimator.updated),
            results.i.valid.eq(result_valid),
            results.i.payload.eq(self.estimator.result),
            store.frame_words.valid.eq(states.o.valid | results.o.valid),
            store.frame_words.payload.eq(Mux(results.o.valid, results.o.payload, states.o.payload)),
        ]

    def _count_flags(self, m: Module, valid: Value) -> None:
        raised = Signal(len(Flag))
        m.d.sync += raised.eq(Mux(valid, self.estimator.result.flags, 0))
        for bit, count in zip(raised, self.flag_counts, strict=True):
            with m.If(bit):
                m.d.sync += count.eq(count + 1)

    def _keep_window(self, m: Module, store: Store, scheduler: Scheduler, sequencer: Sequencer) -> None:
        m.submodules.window = picker = WindowPicker(self._build)
        m.submodules.window_packer = packer = Packer(SAMPLE.width)
        wiring.connect(m, packer.o, store.window_words)
        m.d.comb += [
            picker.config.eq(self.config),
            picker.row_gap.eq(self.plan.row_gap),
            picker.begin.eq(scheduler.begin),
            picker.drained.eq(scheduler.drained),
            picker.valid.eq(sequencer.slot.real),
            picker.ends_pixel.eq(sequencer.ends_pixel),
            packer.i.valid.eq(picker.pick),
            packer.i.payload.eq(sequencer.raw),
            self.faults.bad_settings.eq(picker.cut_short),
        ]

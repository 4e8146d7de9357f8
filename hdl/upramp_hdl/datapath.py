"""Everything that an exposure resets: the sequencer, the stages and the memory side."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from upramp_model import Build
from upramp_model.formats import COUNTED

from . import axi
from .chain import Chain
from .common_registers import READ_COUNT, SAMPLE_COUNT
from .control.intake import MARKED_SAMPLE
from .control.planner import plan_layout
from .control.scheduler import Scheduler
from .control.sequencer import Sequencer
from .control.supervisor import REPORTED
from .memory.gearbox import Packer, Unpacker
from .memory.store import Store
from .memory.supply import WordSupply
from .pipeline import Pipeline, history
from .record import RESULT_LAYOUT
from .registers import config_layout
from .stage import Stage
from .stages import state_code


class Datapath(wiring.Component):
    """Samples and states meet in the sequencer. From there to the write queues, nothing stalls.

    The sequencer's record has `slot`, `raw`, `ends_pixel`, `sample`, the state as `fetched`, and any words.
    The stages must add the `sealed` state and the `result`.
    """

    def __init__(self, build: Build, stages: Sequence[type[Stage]]) -> None:
        self._build, code = build, state_code(build)
        self.stages = [stage(build, code) for stage in stages]
        self.state_bits = code.word_bits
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
                "flag_counts": Out(SAMPLE_COUNT.width).array(len(COUNTED)),
                "corrected_count": Out(SAMPLE_COUNT.width),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        build, plan = self._build, self.plan
        m.submodules.scheduler = scheduler = Scheduler(build)
        m.submodules.sequencer = sequencer = Sequencer(build, self.state_bits)
        m.submodules.unpacker = unpacker = Unpacker(self.state_bits)
        supplies = self._supplies(m, sequencer, scheduler.read.last)
        room = Signal()
        self.chain = chain = self._chain(m, sequencer, scheduler, supplies, room)

        record = chain.record
        record.wait("sealed")
        sealed, updated = record.sealed, record.slot
        last = record.slot.shape()(Mux(scheduler.read.last, updated, 0))
        self.solving = history(m, last, record.ready("result") - record.stage, name="solving")
        record.wait("result")
        self.in_flight = Sequencer.latency + record.stage + Packer.latency
        m.submodules.store = store = Store(
            bus_width=build.bus_width,
            frame_region=plan.state.shape(),
            window_region=plan.window.shape(),
            count_bits=build.count.width,
            in_flight=self.in_flight,
        )
        wiring.connect(m, store.fetched, unpacker.i)
        wiring.connect(m, unpacker.o, sequencer.states)
        wiring.connect(m, wiring.flipped(self.samples), sequencer.samples)
        m.d.comb += [
            *(block.config.eq(self.config) for block in (scheduler, sequencer)),
            *(getattr(store, name).eq(plan[name]) for name in ("state", "result", "window")),
            store.frames.eq(self.config.reads),
            store.running.eq(self.running),
            store.window_pairs.valid.eq(chain.told("window_valid")),
            store.window_pairs.payload.eq(chain.told("window_pair")),
            unpacker.backed.eq(store.backed),
            room.eq(store.room),
            sequencer.room.eq(Cat(room, *(supply.supplied for supply in supplies.values())).all()),
            sequencer.last_sample.eq(plan.last_sample),
            sequencer.begin.eq(scheduler.begin),
            sequencer.first_read.eq(scheduler.read.first),
            scheduler.preparing.eq(chain.told("preparing")),
            scheduler.drained.eq(updated.ends_read),
            self.faults.bad_settings.eq(chain.told("fault")),
            self.faults.parity_error.eq(chain.told("damage") | store.damaged),
            *(
                self.faults[name].eq(getattr(sequencer, name))
                for name in ("short_read", "long_read", "bad_tuser")
            ),
            self.reads_done.eq(scheduler.reads_done),
        ]
        self._join_bus(m, store, list(supplies.values()), sequencer.slot.valid | chain.told("progress"))
        self._pack_frames(
            m, store, sealed, updated.valid & ~scheduler.read.last, record.result, self.solving[-1].valid
        )
        self._count(m, record.result, self.solving[-1].real, chain.told("corrected"))
        return m

    def _supplies(self, m: Module, sequencer: Sequencer, last_read: Value) -> dict[str, WordSupply]:
        """One for each stage that has words."""
        supplies = {}
        for name, bits, wanted in (stage.words for stage in self.stages if stage.words):
            region = self.plan[name]
            supply = WordSupply(bus_width=self._build.bus_width, region=region.shape(), word_bits=bits)
            m.submodules[f"{name}_supply"] = supplies[name] = supply
            m.d.comb += [
                supply.region.eq(region),
                supply.wanted.eq(wanted(self.config)),
                supply.take.eq(sequencer.issue),
                supply.again.eq(sequencer.slot.ends_read & ~last_read),
            ]
        return supplies

    def _chain(
        self,
        m: Module,
        sequencer: Sequencer,
        scheduler: Scheduler,
        supplies: dict[str, WordSupply],
        room: Value,
    ) -> Chain:
        record = Pipeline(m, {name: getattr(sequencer, name) for name in ("slot", "raw", "ends_pixel")})
        record.stage += Sequencer.lag
        record.let(sample=sequencer.sample, fetched=sequencer.state)
        record.let(**{name: supply.word for name, supply in supplies.items()})
        schedule = ("upcoming", "prepare", "advance", "read", "begin", "drained")
        shared = {name: getattr(scheduler, name) for name in schedule}
        return Chain(
            m, record, self.stages, self.config, shared | {"room": room, "row_gap": self.plan.row_gap}
        )

    def _join_bus(self, m: Module, store: Store, supplies: list[WordSupply], working: Value) -> None:
        bus = store.bus
        users: list[Store | WordSupply] = [store, *supplies]
        for supply in supplies:
            wiring.connect(m, bus, supply.master)
            m.d.comb += supply.running.eq(self.running & ~store.yielding)
            bus = supply.bus
        wiring.connect(m, bus, wiring.flipped(self.bus))
        m.d.comb += [
            self.faults.read_error.eq(Cat(store.read_error, *(supply.error for supply in supplies)).any()),
            store.others_ending.eq(Cat(supply.ending for supply in supplies).all()),
            self.faults.write_error.eq(store.write_error),
            self.bus_idle.eq(Cat(user.idle for user in users).all()),
            self.progress.eq(working | Cat(user.progress for user in users).any()),
            self.complete.eq(store.complete),
        ]

    def _pack_frames(
        self,
        m: Module,
        store: Store,
        state: Value,
        state_valid: Value,
        result: data.View,
        result_valid: Value,
    ) -> None:
        """States have left their packer before the last read begins, so they never collide with results."""
        m.submodules.result_packer = results = Packer(RESULT_LAYOUT.size)
        if self.state_bits == RESULT_LAYOUT.size:
            m.d.comb += results.i.valid.eq(state_valid | result_valid)
            m.d.comb += results.i.payload.eq(Mux(result_valid, result, state))
            wiring.connect(m, results.o, store.frame_words)
            return
        m.submodules.state_packer = states = Packer(self.state_bits, shared=True)
        wiring.connect(m, results.o, states.other)
        wiring.connect(m, states.o, store.frame_words)
        m.d.comb += [
            states.i.valid.eq(state_valid),
            states.i.payload.eq(state),
            results.i.valid.eq(result_valid),
            results.i.payload.eq(result),
        ]

    def _count(self, m: Module, result: data.View, valid: Value, corrected: Value) -> None:
        raised = Signal(len(COUNTED))
        m.d.sync += raised.eq(Mux(valid, result.flags, 0))
        for bit, count in zip(raised, self.flag_counts, strict=True):
            with m.If(bit):
                m.d.sync += count.eq(count + 1)
        with m.If(corrected & ~self.corrected_count[-1]):
            m.d.sync += self.corrected_count.eq(self.corrected_count + 1)

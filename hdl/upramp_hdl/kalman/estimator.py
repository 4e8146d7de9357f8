"""The `kalman` estimator: its state, and what becomes of a pixel in each read."""

from amaranth import Cat, Mux, Signal
from amaranth.lib import data

from upramp_model import Build
from upramp_model.formats import SAMPLE
from upramp_model.kalman.formats import OLDEST_RESTART, Formats

from ..estimator import Estimator, out_of_range, start_range_test
from ..pipeline import Pipeline, delay, shape
from ..record import PIXEL_FLAGS, SLOT, read_layout, sample_layout
from ..stage import Stage
from .filter import Corrector, Gate, Innovator, Solver, loaded_slope, stored_slope_bits
from .registers import REGISTERS
from .tables import BANK, TableRam


def state_layout(build: Build) -> data.StructLayout:
    formats = Formats.of(build)
    return data.StructLayout(
        {
            "origin": 0 if build.compact else shape(SAMPLE),
            "level": shape(formats.level),
            "slope": stored_slope_bits(formats),
            "age": shape(build.count),
            "bank": BANK,
            "flags": PIXEL_FLAGS,
        }
    )


def outcomes_layout(build: Build) -> data.StructLayout:
    """All that is needed to make the next state, whether the sample is used or not."""
    state = {name: field.shape for name, field in state_layout(build)}
    return data.StructLayout(
        {
            "q": shape(SAMPLE),
            **{name: state[name] for name in ("origin", "slope", "age", "bank")},
            **{f"new_{name}": state[name] for name in ("level", "slope")},
            **dict.fromkeys(("transient", "promote", "young"), 1),
        }
    )


class Weigh(Stage):
    """Tests a sample against the filter's prediction, and works out what the filter would make of it.

    Its `verdict` says whether this read is a transient, and whether the pixel has overflowed by now.
    A table entry that fails its parity is damage.
    """

    name = "weigh"
    registers = REGISTERS
    tables: TableRam

    def describe(self, p: Pipeline) -> None:
        build, formats = self.build, Formats.of(self.build)
        read = self.share("read", read_layout(build))
        self.take(sample=sample_layout(build), state=state_layout(build).size)
        state = state_layout(build)(p.state)
        p.let(q=p.sample.q, variance=p.sample.variance, **{name: state[name] for name, _ in state.shape()})
        p.let(wide_slope=loaded_slope(p.slope, formats))
        self._look_up(p)
        # A state with no origin has no test against `q_max`.
        if len(p.origin):
            start_range_test(p, self, read)
        else:
            p.let(saturated=out_of_range(p.sample, read))
        p.start("innovator", Innovator(formats), q=p.q, level=p.level, slope=p.wide_slope)
        p.step(origin=Mux(read.opens_fit, p.q, p.pop("origin")))
        p.wait("innovation")
        self._filter(p, formats)
        p.wait("saturated", "damaged")
        self.take(slot=SLOT, lost=1)
        # A lost state may name an entry that was never loaded.
        self.tell(damage=delay(p.m, p.slot.real & p.damaged & ~p.lost, 1, name="bad_entry"))
        p.step(overflow=p.flags.overflow | p.saturated, transient=p.flags.transient)
        p.join()

        outcomes = Signal(outcomes_layout(build))
        p.m.d.comb += [outcomes[name].eq(getattr(p, name)) for name, _ in outcomes.shape()]
        verdict = PIXEL_FLAGS(Cat(p.hit & read.extends_fit & ~p.overflow, p.overflow))
        self.give(outcomes=outcomes, verdict=verdict)

    def _look_up(self, p: Pipeline) -> None:
        self.tables = tables = TableRam(self.build)
        p.m.d.comb += [tables.age.eq(p.age), tables.bank.eq(p.bank)]
        for name, _ in tables.entry.shape():
            p.put(name, p.stage + tables.latency, tables.entry[name])
        p.put("damaged", p.stage + tables.latency + 1, tables.damaged)

    def _filter(self, p: Pipeline, formats: Formats) -> None:
        tested = {name: getattr(p, name) for name in ("variance", "rate", "read_limit", "photon_limit")}
        p.start("gate", Gate(formats, len(p.variance)), innovation=p.innovation, **tested)
        for name, value in {"level": p.prediction, "slope": p.wide_slope}.items():
            gain = getattr(p, f"{name}_gain")
            p.start(name, Corrector(name, formats), value=value, innovation=p.innovation, gain=gain)
        promote = (p.rate > p.promotion) & (p.bank != self.tables.top_bank)
        p.step(promote=promote, young=p.age <= OLDEST_RESTART)


class Decide(Stage):
    """A read starts the filter, is used, or only moves the level.

    It only moves the level if it is a hit, or if the pixel has `heard` a neighbour. A full neighbour's spill
    is no echo of an earlier hit, so it does not restart a young filter.
    """

    name = "decide"

    def describe(self, p: Pipeline) -> None:
        build, read = self.build, self.share("read", read_layout(self.build))
        self.take(outcomes=outcomes_layout(build), verdict=PIXEL_FLAGS)
        self.accept(heard=PIXEL_FLAGS)
        pixel, hit, overflow = p.outcomes, p.verdict.transient, p.verdict.overflow
        use = read.extends_fit & ~overflow & ~hit & ~p.heard.as_value().any()
        start = (read.opens_fit & ~overflow) | (hit & pixel.young & ~p.heard.overflow)

        state = Signal(state_layout(build), name="assembled")
        p.m.d.comb += [
            state.origin.eq(pixel.origin),
            state.level.eq(Mux(use, pixel.new_level, pixel.q.shift_left(Formats.of(build).level.fraction))),
            state.slope.eq(Mux(start, 0, Mux(use, pixel.new_slope, pixel.slope))),
            state.age.eq(Mux(start, 1, Mux(use, pixel.age + 1, pixel.age))),
            state.bank.eq(Mux(start, 0, Mux(use & pixel.promote, pixel.bank + 1, pixel.bank))),
            state.flags.transient.eq(pixel.transient | hit),
            state.flags.overflow.eq(overflow),
        ]
        p.step(updated=state.as_value())
        self.give(updated=p.updated)


class Solve(Stage):
    """Reads a pixel's slope off its state."""

    name = "solve"

    def describe(self, p: Pipeline) -> None:
        layout, formats = state_layout(self.build), Formats.of(self.build)
        self.take(updated=layout.size)
        state = layout(p.updated)
        self.give(nreads=state.age, flags=state.flags)
        p.run("solver", Solver(formats), fine=loaded_slope(state.slope, formats))
        self.give(slope=p.slope)


KALMAN = Estimator(state_layout, weighing=(Weigh,), deciding=(Decide, Solve))

"""The `sums` estimator: its state, and the order of its steps."""

from amaranth import Cat, Mux, Signal, Value
from amaranth.lib import data
from amaranth.utils import exact_log2

from upramp_model import Build
from upramp_model.formats import SAMPLE
from upramp_model.sums.formats import RESTART_WEIGHT, SCATTER, Formats

from ..estimator import Estimator, start_range_test
from ..pipeline import Pipeline, shape
from ..record import PIXEL_FLAGS, read_layout, sample_layout
from ..stage import Stage
from .constants import Constants
from .fit import Accumulator, Solver
from .registers import REGISTERS, encode
from .transient import Aligner, Comparator, Predictor, Residual, Trainer, exponents


def state_layout(build: Build) -> data.StructLayout:
    formats = Formats(build)
    return data.StructLayout(
        {
            "origin": shape(SAMPLE),  # q0 while the pixel runs, and n once it has stopped
            "total": shape(formats.total),
            "moment": shape(formats.moment),
            "scatter": shape(SCATTER),
            "exponent": exponents(formats),
            "stop": PIXEL_FLAGS,
        }
    )


class Update(Stage):
    """Takes one read of one pixel."""

    name = "update"
    registers, encode = REGISTERS, staticmethod(encode)

    def describe(self, p: Pipeline) -> None:
        build, formats = self.build, Formats(self.build)
        read, constants = self.share("read", read_layout(build)), self._constants(p)
        self.take(sample=sample_layout(build), state=state_layout(build).size)
        state = state_layout(build)(p.state)
        p.let(variance=p.sample.variance, **{name: Value.cast(state[name]) for name, _ in state.shape()})

        start_range_test(p, self, read)
        p.start(
            "predictor",
            Predictor(formats),
            total=p.total,
            reciprocal=constants.reciprocal,
            shift=constants.shift,
        )
        moves = read.first | read.opens_fit | (constants.restarts & ~read.extends_fit)
        p.step(origin=Mux(moves & ~p.stop.any(), p.sample.q, p.pop("origin")))
        p.join()

        p.run("residual", Residual(), rise=p.rise, prediction=p.prediction)
        p.run("aligner", Aligner(formats), square=p.square, exponent=p.exponent)
        p.start(
            "trainer",
            Trainer(formats),
            aligned=Mux(constants.restarts, p.square.shift_left(1 + exact_log2(RESTART_WEIGHT)), p.aligned),
            scatter=Mux(constants.restarts, 0, p.scatter),
            exponent=Mux(constants.restarts, 0, p.exponent),
        )
        p.run(
            "comparator",
            Comparator(len(p.variance)),
            variance=p.variance,
            square=p.square,
            aligned=p.aligned,
            scatter=p.scatter,
            allowance=constants.allowance,
            least=constants.least,
        )

        running, hit = ~p.stop.any(), p.hit & constants.armed
        p.step(
            stop=Mux(running, Cat(hit & ~p.saturated, p.saturated), p.pop("stop")),
            stopping=running & (hit | p.saturated),
            keep=running & ~hit & ~p.saturated & read.extends_fit,
        )
        p.start(
            "accumulator",
            Accumulator(formats),
            total=p.total,
            moment=p.moment,
            rise=p.rise,
            i=read.i,
            keep=p.keep,
        )
        p.join()

        updated = Signal(state.shape(), name="assembled")
        p.m.d.comb += [
            updated.origin.eq(Mux(p.stopping, read.i, p.origin)),
            updated.total.eq(p.new_total),
            updated.moment.eq(p.new_moment),
            updated.scatter.eq(p.new_scatter),
            updated.exponent.eq(p.new_exponent),
            updated.stop.eq(p.stop),
        ]
        self.give(updated=updated.as_value())

    def _constants(self, p: Pipeline) -> data.View:
        p.m.submodules.constants = block = Constants(self.build)
        p.m.d.comb += block.config.eq(self.config)
        for name in ("upcoming", "prepare", "advance"):
            port = getattr(block, name)
            p.m.d.comb += port.eq(self.share(name, port.shape()))
        self.tell(preparing=~block.ready)
        return block.constants


class Solve(Stage):
    """Turns a pixel's sums into its slope."""

    name = "solve"

    def describe(self, p: Pipeline) -> None:
        build = self.build
        self.take(updated=state_layout(build).size)
        state = state_layout(build)(p.updated)
        n = Mux(state.stop.as_value().any(), state.origin, self.share("read", read_layout(build)).i + 1)
        p.step(n=n[: build.count.width], moment=state.moment, stop=state.stop)
        p.run("solver", Solver(Formats(build)), moment=p.moment, n=p.n)
        self.give(slope=p.slope, nreads=p.n, flags=p.stop)


SUMS = Estimator(state_layout, weighing=(Update,), deciding=(Solve,))

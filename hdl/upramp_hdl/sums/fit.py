"""The least-squares fit: the running sums, and the solver that turns them into a slope."""

from amaranth import Mux

from upramp_model.formats import RISE, SLOPE
from upramp_model.sums.formats import INVERSE, Formats

from ..arithmetic.multiplier import Multiplier
from ..arithmetic.operators import lookup, narrow, select
from ..pipeline import Block, Pipeline, shape


class Accumulator(Block):
    """`total += rise` and `moment += i * rise - total`, for a read that is kept."""

    def __init__(self, formats: Formats) -> None:
        self._formats = formats
        total, moment = shape(formats.total), shape(formats.moment)
        super().__init__(
            {
                "total": total,
                "moment": moment,
                "rise": shape(RISE),
                "i": shape(formats.build.count),
                "keep": 1,
            },
            {"new_total": total, "new_moment": moment},
        )

    def describe(self, p: Pipeline) -> None:
        p.run("weight", Multiplier(shape(RISE), self.i.shape()), a=p.rise, b=self.i)
        p.step(moment_step=Mux(p.keep, p.product - p.total, 0), total_step=Mux(p.keep, p.rise, 0))
        p.step(
            new_total=narrow(p.total + p.total_step, self._formats.total),
            new_moment=narrow(p.moment + p.moment_step, self._formats.moment),
        )


class Solver(Block):
    """`slope = moment * 6 / (n (n^2 - 1))`, with the inverse from a table."""

    def __init__(self, formats: Formats) -> None:
        self._formats = formats
        super().__init__(
            {"moment": shape(formats.moment), "n": shape(formats.build.count)}, {"slope": shape(SLOPE)}
        )

    def describe(self, p: Pipeline) -> None:
        inverses = self._formats.inverses
        scales = sorted({inverse.scale for inverse in inverses})
        p.step(
            mantissa=lookup(p.n, [inverse.mantissa for inverse in inverses]),
            scale=lookup(p.n, [scales.index(inverse.scale) for inverse in inverses]),
        )
        p.run("scale", Multiplier(self.moment.shape(), shape(INVERSE)), a=p.moment, b=p.mantissa)
        halves = [p.product.shift_right(scale - SLOPE.fraction - 1) for scale in scales]
        p.step(halves=select(p.scale, halves)[: SLOPE.width + 1])
        p.step(slope=narrow((p.halves + 1)[1:], SLOPE))

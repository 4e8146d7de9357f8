"""The transient test: predict, square the residual, compare, and train the variance."""

from amaranth import Signal, unsigned

from upramp_model.formats import RISE
from upramp_model.sums.formats import (
    ALLOWANCE,
    PREDICTION,
    RECIPROCAL,
    RESIDUAL,
    RESTART_WEIGHT,
    SCATTER,
    SCATTER_STEP,
    SQUARE,
    Formats,
)

from ..arithmetic.multiplier import Multiplier
from ..arithmetic.operators import absolute, add, clip, narrow, select
from ..estimator import scale_limit
from ..pipeline import Block, Pipeline, shape

ALIGNED = unsigned(SQUARE.width + 1)
"""`dr` on the scatter's scale, with one more bit below for rounding."""
_WEIGHTED = range(RESTART_WEIGHT << ALIGNED.width)


def exponents(formats: Formats) -> range:
    return range(formats.largest_exponent + 1)


class Predictor(Block):
    """`2 S / (i - 1)`: how far above its origin the pixel should be."""

    def __init__(self, formats: Formats) -> None:
        self._shifts = range(formats.largest_shift + 1)
        super().__init__(
            {"total": shape(formats.total), "reciprocal": shape(RECIPROCAL), "shift": self._shifts},
            {"prediction": shape(PREDICTION)},
        )

    def describe(self, p: Pipeline) -> None:
        p.run("scale", Multiplier(self.total.shape(), shape(RECIPROCAL)), a=p.total, b=self.reciprocal)
        doubled = p.product.shift_right(RECIPROCAL.fraction - PREDICTION.fraction - 1)
        p.step(prediction=narrow(doubled >> self.shift, PREDICTION))


class Residual(Block):
    """`dr`: the square of the distance from the prediction."""

    def __init__(self) -> None:
        super().__init__({"rise": shape(RISE), "prediction": shape(PREDICTION)}, {"square": shape(SQUARE)})

    def describe(self, p: Pipeline) -> None:
        difference = p.rise.shift_left(PREDICTION.fraction) - p.prediction
        p.step(difference=difference.shift_right(PREDICTION.fraction - RESIDUAL.fraction))
        p.step(magnitude=absolute(p.difference))
        p.step(clipped=clip(p.magnitude, RESIDUAL))
        p.run(
            "squarer", Multiplier(shape(RESIDUAL), shape(RESIDUAL), name="square"), a=p.clipped, b=p.clipped
        )


class Aligner(Block):
    """Brings `dr` to the scale of the pixel's scatter."""

    def __init__(self, formats: Formats) -> None:
        self._exponents = exponents(formats)
        super().__init__({"square": shape(SQUARE), "exponent": self._exponents}, {"aligned": ALIGNED})

    def describe(self, p: Pipeline) -> None:
        halves = p.square.shift_left(1)
        p.step(aligned=select(p.exponent, [halves[SCATTER_STEP * e :] for e in self._exponents]))


class Comparator(Block):
    """`dr > ratio * max(V, variance_floor)`, as two comparisons with limits worked out for the read."""

    def __init__(self, variance_bits: int) -> None:
        super().__init__(
            {
                "square": shape(SQUARE),
                "aligned": ALIGNED,
                "scatter": shape(SCATTER),
                "allowance": shape(ALLOWANCE),
                "least": shape(SQUARE),
                "variance": variance_bits,
            },
            {"hit": 1},
        )

    def describe(self, p: Pipeline) -> None:
        p.start("limit", Multiplier(shape(SCATTER), shape(ALLOWANCE)), a=p.scatter, b=self.allowance)
        scale_limit(p, self.least, p.variance, SQUARE)
        p.wait("own_limit")
        p.step(over_floor=p.square > p.own_limit)
        p.join()
        p.step(over_own=p.aligned[1:] > p.product[ALLOWANCE.fraction :])
        p.let(hit=p.over_floor & p.over_own)


class Trainer(Block):
    """Adds `dr` to the scatter, and raises the exponent until the mantissa fits again."""

    def __init__(self, formats: Formats) -> None:
        super().__init__(
            {"aligned": _WEIGHTED, "scatter": shape(SCATTER), "exponent": exponents(formats)},
            {"new_scatter": shape(SCATTER), "new_exponent": exponents(formats)},
        )

    def describe(self, p: Pipeline) -> None:
        p.step(sum=add(p.scatter, p.aligned[1:], carry=p.aligned[0]))
        spills = range(SCATTER.width, len(p.sum), SCATTER_STEP)
        steps = Signal(range(len(spills) + 1))
        for count, bit in enumerate(spills, start=1):
            with p.m.If(p.sum[bit : bit + SCATTER_STEP].any()):
                p.m.d.comb += steps.eq(count)
        p.step(steps=steps)
        mantissas = [p.sum[SCATTER_STEP * count :][: SCATTER.width] for count in range(len(spills) + 1)]
        p.step(new_scatter=select(p.steps, mantissas), new_exponent=p.exponent + p.steps)

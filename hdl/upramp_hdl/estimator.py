"""What an estimator is, and the steps that all estimators share."""

from collections.abc import Callable
from typing import NamedTuple

from amaranth import Cat, Mux, Value
from amaranth.lib import data

from upramp_model import Build
from upramp_model.formats import RISE, SAMPLE, VARIANCE, Fixed
from upramp_model.parameters import MOST_DETECTORS

from .arithmetic.multiplier import Multiplier
from .arithmetic.operators import clip, select
from .pipeline import Block, Pipeline, shape
from .record import read_layout, sample_layout
from .stage import Stage


class Estimator(NamedTuple):
    """Its stages turn `sample` and `state` into the `updated` state, and its `slope`, `nreads` and `flags`.

    `state` is zero in the first read. The last three fields are used only in the last read.
    """

    state_layout: Callable[[Build], data.StructLayout]
    """Its last field must be the PIXEL_FLAGS."""
    weighing: tuple[type[Stage], ...]
    """The stages that test a sample."""
    deciding: tuple[type[Stage], ...]
    """The stages that act on the test. Other stages may come between the two."""


def out_of_range(sample: data.View, read: data.View) -> Value:
    """Whether a sample stops its pixel, by its level alone.

    A well that fills in a skipped read may roll over and look sound later. Read 0 may be a reset glitch.
    """
    fitted = read.opens_fit | read.extends_fit
    return (sample.full & (fitted | ~read.first)) | (sample.clipped & fitted)


class Saturated(Block):
    """Whether a read stops a pixel, and the `rise` of its sample over the pixel's origin."""

    def __init__(self, build: Build) -> None:
        super().__init__(
            {
                "sample": sample_layout(build),
                "origin": shape(SAMPLE),
                "read": read_layout(build),
                "q_max": data.ArrayLayout(SAMPLE.width, MOST_DETECTORS),
            },
            {"rise": shape(RISE), "saturated": 1},
        )

    def describe(self, p: Pipeline) -> None:
        sample, read = self.sample, self.read
        p.step(
            rise=Mux(read.first, 0, sample.q - p.origin),
            beyond=out_of_range(sample, read),
            limit=select(sample.detector, list(self.q_max)),
        )
        # The read that opens the fit becomes the origin, so it cannot be over q_max.
        p.step(too_high=~p.rise[-1] & (p.rise[:-1] > p.limit))
        p.step(saturated=p.beyond | (read.extends_fit & p.too_high))


def start_range_test(p: Pipeline, stage: Stage, read: data.View) -> None:
    """Gives `p.saturated` and `p.rise`, from `p.sample` and `p.origin`."""
    q_max = Cat(stage.config[f"limits{n}"].q_max for n in range(MOST_DETECTORS))
    p.start("saturated", Saturated(stage.build), sample=p.sample, origin=p.origin, read=read, q_max=q_max)


class Scaler(Block):
    """A test's limit for a pixel's own variance. The largest limit turns a test off, and stays as it is."""

    def __init__(self, number: Fixed) -> None:
        self._number = number
        super().__init__({"limit": shape(number), "variance": shape(VARIANCE)}, {"own_limit": shape(number)})

    def describe(self, p: Pipeline) -> None:
        p.start("scale", Multiplier(self.limit.shape(), shape(VARIANCE)), a=p.limit, b=p.variance)
        p.step(off=p.limit.all())
        p.join()
        p.step(own_limit=Mux(p.off, self._number.max, clip(p.product[VARIANCE.fraction :], self._number)))


def scale_limit(p: Pipeline, limit: Value, variance: Value, number: Fixed) -> None:
    """Gives `p.own_limit`. In a build whose pixels have no variance of their own, that takes no stage."""
    if len(variance):
        p.start("scaler", Scaler(number), limit=limit, variance=variance)
    else:
        p.let(own_limit=limit)

"""What an estimator is, and the steps that all estimators share."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from .formats import VARIANCE, Fixed, Floats, Integers, Mask, product
from .parameters import Build, Settings
from .stage import Sample, Stage


class Expectation(NamedTuple):
    """What the transient test allows the next read to be, in DN. For plots, not for results."""

    level: Floats
    tolerance: Floats
    """Infinite where the test does not apply."""


class Pixels(Protocol):
    """An estimator's state for a block of one detector's pixels."""

    @property
    def transient(self) -> Mask:
        """The pixels that have had a hit."""

    def expect(self, k: int) -> Expectation:
        """What read `k` will be tested against."""

    def solve(self) -> tuple[Integers, Integers, Integers]:
        """The SLOPE, the reads used, and the flags TRANSIENT and OVERFLOW."""


class Estimator(NamedTuple):
    pixels: Callable[[Build, Settings, int, int], Pixels]
    """Makes the state of a block, from its detector and its size."""
    weighing: tuple[type[Stage], ...]
    """The stages that test a sample."""
    deciding: tuple[type[Stage], ...] = ()
    """The stages that act on the test. Other stages may come between the two."""


def saturated(sample: Sample, rise: Integers, q_max: int, k: int, skip: int) -> Mask:
    """Whether read `k` stops a pixel.

    A well that fills in a skipped read may roll over and look sound later. Read 0 may be a reset glitch.
    """
    if k < skip:
        return sample.full & (k > 0)
    stopped = sample.full | sample.clipped
    return stopped | (rise > q_max) if k > skip else stopped


def scaler(limit: Integers | int, variance: Integers | None, number: Fixed) -> Integers | int:
    """A test's limit for a pixel's own VARIANCE. The largest limit turns a test off, and stays as it is."""
    if variance is None:
        return limit
    scaled = product(variance, limit, VARIANCE.fraction)
    np.copyto(scaled, number.max, where=limit == number.max)
    return number.clip(scaled)

"""What an estimator is, and the steps that all estimators share."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .formats import LEAST_FITTED_READS, RESULT, Flag, Floats, Integers, Mask


class Expectation(NamedTuple):
    """What the transient test allows the next read to be, in DN. For plots, not for results."""

    level: Floats
    tolerance: Floats
    """Infinite where the test does not apply."""


class Pixels(Protocol):
    """An estimator's state for a block of one detector's pixels."""

    def update(self, k: int, q: Integers) -> None:
        """Take read `k`, as int32 and already inverted if the polarity asks for it."""

    def expect(self, k: int) -> Expectation:
        """What `update` would test read `k` against."""

    def results(self) -> NDArray[np.void]:
        """An array of RESULT."""


def saturated(q: Integers, rise: Integers, q_max: int, ceiling: int) -> Mask:
    return (rise > q_max) | (q >= ceiling)


def make_results(slope: Integers, nreads: Integers, flags: Integers) -> NDArray[np.void]:
    """Pixels with too few reads get a slope of zero and SUR_ERROR."""
    unusable = nreads < LEAST_FITTED_READS
    results = np.zeros(slope.shape, RESULT)
    results["slope"] = np.where(unusable, 0, slope)
    results["nreads"] = nreads
    results["flags"] = flags | unusable * Flag.SUR_ERROR.value
    return results

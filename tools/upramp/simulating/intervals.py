"""95% confidence intervals from whole exposures.

Pixels of one exposure share their correlated noise, so it is the exposures that are independent.
"""

import math
from statistics import NormalDist
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

_Z = NormalDist().inv_cdf(0.975)


class Estimate(TypedDict):
    value: float
    low: float
    high: float


def _student(freedom: int) -> float:
    """Student's t in place of _Z: within 1% from 4 degrees of freedom, and tabulated below that."""
    if freedom < 4:
        return (12.706, 4.303, 3.182)[freedom - 1]
    return _Z + (_Z**3 + _Z) / (4 * freedom) + (5 * _Z**5 + 16 * _Z**3 + 3 * _Z) / (96 * freedom**2)


def _ratio(sums: ArrayLike, counts: ArrayLike) -> tuple[float, float]:
    """The pooled ratio, and its variance from the scatter among exposures."""
    top, bottom = np.asarray(sums, float), np.asarray(counts, float)
    ratio = top.sum() / bottom.sum()
    scatter = np.sum((top - ratio * bottom) ** 2) * top.size / max(top.size - 1, 1)
    return float(ratio), float(scatter / bottom.sum() ** 2)


def share(successes: ArrayLike, tries: ArrayLike) -> Estimate | None:
    """Wilson's interval, widened if the exposures scatter more than independent pixels would."""
    if not (count := float(np.sum(tries))):
        return None
    value, variance = _ratio(successes, tries)
    if variance and np.size(tries) > 1:
        allowance = (_student(np.size(tries) - 1) / _Z) ** 2
        count = min(count, value * (1 - value) / (variance * allowance))
    pull = _Z**2 / count
    centre, half = value + pull / 2, math.sqrt(pull * value * (1 - value) + pull**2 / 4)
    low, high = (centre - half) / (1 + pull), (centre + half) / (1 + pull)
    return Estimate(value=value, low=max(min(low, value), 0), high=min(max(high, value), 1))


def mean(sums: ArrayLike, counts: ArrayLike) -> Estimate | None:
    if (exposures := np.count_nonzero(counts)) < 2:
        return None
    value, variance = _ratio(sums, counts)
    half = _student(int(exposures) - 1) * math.sqrt(variance)
    return Estimate(value=value, low=value - half, high=value + half)


def root_mean(sums: ArrayLike, counts: ArrayLike) -> Estimate | None:
    if not (square := mean(sums, counts)):
        return None
    return Estimate(
        value=square["value"] ** 0.5, low=max(square["low"], 0) ** 0.5, high=square["high"] ** 0.5
    )

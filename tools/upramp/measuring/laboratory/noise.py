"""Each pixel's read noise and dark current, from the steps between its reads in the dark."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from upramp_model.formats import Mask

from ..dark_frames.ramps import Dark, Pixels, centre_and_noise
from .shrinkage import shrunk

_HIT = 5
"""Sigmas of the pixel's own, from which a step is left out."""
_LEAST_FREEDOM = 0.5
"""Degrees of freedom under which a variance says nothing."""


class Quiet(NamedTuple):
    """In the cube's unit."""

    noise: Pixels
    """Of one read."""
    current: Pixels
    """A second."""
    error: float
    """Of a typical pixel's own noise before it was shrunk, as a fraction."""


def _steps(darks: Sequence[Dark], tick: Callable[[], object]) -> Iterator[tuple[Pixels, float]]:
    for dark in darks:
        for (before, after), seconds in zip(pairwise(dark.frames()), dark.seconds, strict=True):
            yield after[1] - before[1], seconds
            tick()


def rough_noise(darks: Sequence[Dark], tick: Callable[[], object]) -> Pixels:
    """Of a step, and no less than the usual. Hits only rise, so the falls tell it."""
    squares, usual = np.zeros(darks[0].pixels), []
    for step, _ in _steps(darks, tick):
        centre, _ = centre_and_noise(step)
        falls = np.fmin(step - centre, 0) ** 2
        squares += falls
        # The mean serves where most steps are 0, and the limit keeps wild pixels out of it.
        usual.append(np.minimum(falls, np.quantile(falls[:: falls.size >> 16 | 1], 0.99)).mean())
    return np.sqrt(2 * np.maximum(squares / len(usual), np.median(usual)))


def measure_noise(
    darks: Sequence[Dark], rough: Pixels, groups: Sequence[Mask], gain: float, tick: Callable[[], object]
) -> Quiet:
    """Each of `groups` holds pixels of one kind, which are shrunk toward one another."""
    count, squares, products, times = np.zeros((4, rough.size))
    for step, seconds in _steps(darks, tick):
        # What a whole read shares is no hit, but it is noise.
        kept = np.abs(step - centre_and_noise(step)[0]) <= _HIT * rough
        step = np.where(kept, step, 0)
        count += kept
        squares += step**2
        products += step * seconds
        times += kept * seconds**2
    with np.errstate(invalid="ignore", divide="ignore"):
        current = np.nan_to_num(products / times)
        # Steps in a row share a read. So a slope takes little of their sum, and three are worth two.
        left = count - len(darks) / count
        variance = (squares - products * current).clip(0) / (2 * left)
        freedom = np.where(left >= _LEAST_FREEDOM, np.maximum(2 / 3 * left, 1), np.nan)
        shot = np.sqrt(times / count) * max(float(np.median(current)), 0) / (2 * gain)
        variance -= np.minimum(shot, variance / 2)
    # The cube root of a measured variance is close to Gaussian (Wilson and Hilferty, 1931).
    scatter = 2 / (9 * freedom)
    root = np.cbrt(variance) / (1 - scatter)
    for group in groups:
        if np.isfinite(root[group]).any():
            errors = max(np.nanmedian(root[group]), 1e-30) * np.sqrt(scatter[group])
            root[group] = shrunk(root[group], errors)
    return Quiet(root**1.5, current, float((2 * max(np.median(np.nan_to_num(freedom)), 1)) ** -0.5))

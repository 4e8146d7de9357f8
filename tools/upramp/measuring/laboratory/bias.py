"""The level at no charge, from the first reads of the darks."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..dark_frames.ramps import Dark, Pixels, centre_and_noise
from .exposures import rising

_HIT = 5
"""Sigmas of a rise that is taken for a hit."""


def _settled(dark: Dark) -> Pixels:
    """The first read that is used, which the reset anomaly has left, less any hit since read 0."""
    hits: Pixels = np.zeros(dark.pixels, np.float32)
    for before, after in pairwise(rising(dark, k) for k in range(dark.skip + 1)):
        centre, noise = centre_and_noise(after - before)
        step = after - before - centre
        hits += np.where(step > _HIT * noise, step, 0)
    return rising(dark, dark.skip) - hits


def first_level(darks: Sequence[Dark]) -> Pixels:
    """The mean of the darks' settled levels. It still holds the dark current of the skipped reads."""
    total, count = np.zeros((2, darks[0].pixels))
    highest = np.full(total.shape, -np.inf)
    for dark in darks:
        level = _settled(dark)
        total += np.nan_to_num(level)
        count += np.isfinite(level)
        highest = np.fmax(highest, level)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean, others = total / count, (total - highest) / (count - 1)
        # A hit before read 0 shows only against the other darks.
        usual, _ = centre_and_noise(highest - others)
        return np.where((count > 1) & (highest - others > 2 * _HIT * usual), others, mean)

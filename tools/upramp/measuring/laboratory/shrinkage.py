"""A pixel's own measurement is noisy, and its neighbours are much like it. The best guess uses both."""

import numpy as np

from ...cube.robust import mad
from ..dark_frames.ramps import Pixels, centre_and_noise

_UNUSUAL = 0.02
"""The share of pixels that are expected to be unlike the rest."""
_UNUSUAL_WIDTH = 5
"""How much further from the typical value those lie, at the least."""
_CLEAR = 6
"""Sigmas beyond which a value is believed, however odd."""
_SAMPLED = 1 << 16


def _true_spread(deviations: Pixels, errors: Pixels) -> float:
    """The sigma among pixels that, with the errors, accounts for the deviations."""
    every = deviations.size // _SAMPLED | 1
    deviations, errors = deviations[::every], errors[::every]
    low, high = 0.0, 3 * float(mad(deviations))
    for _ in range(16):
        middle = (low + high) / 2
        if centre_and_noise(deviations / np.hypot(middle, errors))[1] > 1:
            low = middle
        else:
            high = middle
    return high


def typical(values: Pixels, errors: Pixels) -> float:
    """The median of the values, in which each counts for as much as its precision."""
    measured = np.isfinite(values) & np.isfinite(errors)
    values, errors = values[measured], errors[measured]
    # Beyond the usual precision, the spread among pixels matters more than the error does.
    weights = 1 / np.maximum(errors, np.median(errors))
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def typical_error(values: Pixels, errors: Pixels) -> float:
    """One sigma of `typical`."""
    measured = np.isfinite(values) & np.isfinite(errors)
    scatter = max(centre_and_noise(values[measured])[1], float(np.median(errors[measured])))
    return float(np.sqrt(np.pi / 2 / measured.sum()) * scatter)


def shrunk(values: Pixels, errors: Pixels) -> Pixels:
    """Each value moved toward the typical one, as far as its error accounts for the difference.

    A value that is clearly unusual stays as it is, and a NaN becomes the typical one. Errors are above 0.
    """
    measured = np.isfinite(values) & np.isfinite(errors)
    centre = typical(values, errors)
    deviations, errors = values[measured] - centre, errors[measured]
    spread = _true_spread(deviations, errors)
    if spread < np.median(errors):
        # Such a spread is mostly the error of the errors, and real pixels do not differ by so much.
        spread = min(spread, abs(centre) / 2)
    clear = np.abs(deviations) > _CLEAR * np.hypot(spread, errors)
    wide = np.maximum(max(abs(centre), _UNUSUAL_WIDTH * spread), np.abs(deviations) * clear)
    usual, unusual = spread**2 + errors**2, wide**2 + errors**2
    odds = _UNUSUAL * np.sqrt(usual / unusual)
    odds *= np.exp(np.minimum(deviations**2 * (1 / usual - 1 / unusual) / 2, 50))
    result = np.full(values.shape, centre)
    result[measured] += deviations * (spread**2 / usual + odds * wide**2 / unusual) / (1 + odds)
    return result

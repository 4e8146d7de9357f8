"""The variance of the filter's slope, for a pixel whose noise need not be what the gains were made for."""

from functools import lru_cache

import numpy as np

from ..formats import Floats, Integers
from .design import FIRST_COVARIANCE, Design, corrected, predicted
from .formats import COMPACT, OLDEST_RESTART
from .tables import ENTRY

_LEVEL_ROUNDING = COMPACT.level.lsb**2 / 12
"""DN^2. It is added in each read and stays in the level, just as the noise of photons does."""


def slope_variances(gains: Floats, most_gaps: int) -> Floats:
    """Shape (banks, gaps, reads used, read or photon): for one unit of each noise.

    A gap is a read that was a hit, here or in a neighbour. It sets the level, and leaves the slope alone.
    The result does not say when the gaps came, so each case is the mean over all the ways to place them.
    """
    banks, ages, _ = gains.shape
    variances = np.zeros((banks, most_gaps + 1, ages + 1, 2))
    ways = np.eye(most_gaps + 1, 1)
    total = (FIRST_COVARIANCE[:, None, None] * ways).repeat(banks, axis=1)
    for age in range(2, ages + 1):
        if age > OLDEST_RESTART:
            ways, total[2] = ways.cumsum(axis=0), total[2].cumsum(axis=1)
            total[0, :, 1:] += ways[:-1] * FIRST_COVARIANCE[0]
        variances[:, :, age] = total[2] / ways if age > OLDEST_RESTART else total[2, :, :1]
        if age < ages:
            total = corrected(predicted(total, ways), gains[:, age].T[..., None, None], ways)
    return variances


@lru_cache(maxsize=8)
def _tables(design: Design, most_reads: int, most_gaps: int) -> tuple[Floats, Floats]:
    """Each bank's promotions by age, and `slope_variances`. The blocks of a frame share them."""
    values = design.values(most_reads)
    return values[:, :, list(ENTRY).index("promotion")], slope_variances(values[..., :2], most_gaps)


def slope_variance(
    design: Design,
    slope: Floats,
    nreads: Integers,
    gaps: Integers,
    read_variance: Floats | float,
    *,
    compact: bool = False,
) -> Floats:
    """In DN and reads. A pixel is taken to have always used the bank that its slope earns at the end."""
    promotions, table = _tables(design, int(nreads.max(initial=2)), int(gaps.max(initial=0)))
    rate, last = np.maximum(slope, 0), nreads.astype(np.intp) - 1
    bank = np.zeros(slope.shape, np.uint8)
    for promotion in promotions[:-1]:
        bank += rate > promotion.take(last)
    read, photon = table.reshape(-1, 2).take(np.ravel_multi_index((bank, gaps, nreads), table.shape[:3]), 0).T
    return read * read_variance + photon * (rate / design.gain + compact * _LEVEL_ROUNDING)


def rounding_cost(design: Design, reads: int, flux: float = 0) -> float:
    """The variance of a compact build's slope over a full one's, for `reads` fitted reads at `flux` e-/s."""
    pixel = np.array([flux * design.frame_time / design.gain]), np.array([reads]), np.array([0])
    rounded, full = (slope_variance(design, *pixel, design.read_variance, compact=c) for c in (True, False))
    return (rounded / full).item()

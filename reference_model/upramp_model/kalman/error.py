"""The variance of the filter's slope, for a pixel whose noise need not be what the gains were made for."""

import numpy as np

from ..formats import Floats, Integers
from .design import FIRST_COVARIANCE, Design, corrected, predicted
from .formats import COMPACT, OLDEST_RESTART
from .tables import ENTRY

_LEVEL_ROUNDING = COMPACT.level.lsb**2 / 12
"""DN^2. It is added in each read and stays in the level, just as the noise of photons does."""


def slope_variances(gains: Floats, most_gaps: int) -> Floats:
    """Shape (gaps, reads used, read or photon): for one unit of each noise.

    A gap is a read that was a hit, here or in a neighbour. It sets the level, and leaves the slope alone.
    The result does not say when the gaps came, so each case is the mean over all the ways to place them.
    """
    variances = np.zeros((most_gaps + 1, len(gains) + 1, 2))
    ways = np.eye(most_gaps + 1, 1)
    total = FIRST_COVARIANCE[:, None] * ways
    for age in range(2, len(gains) + 1):
        if age > OLDEST_RESTART:
            ways, total[2] = ways.cumsum(axis=0), total[2].cumsum(axis=0)
            total[0, 1:] += ways[:-1] * FIRST_COVARIANCE[0]
        variances[:, age] = total[2] / ways if age > OLDEST_RESTART else total[2, 0]
        if age < len(gains):
            total = corrected(predicted(total, ways), gains[age], ways)
    return variances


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
    values = design.values(int(nreads.max(initial=2)))
    rate = np.maximum(slope, 0)
    bank = np.zeros(slope.shape, np.uint8)
    for promotion in values[:-1, :, list(ENTRY).index("promotion")]:
        bank += rate > promotion[nreads - 1]
    table = np.array([slope_variances(own[:, :2], int(gaps.max(initial=0))) for own in values])
    read, photon = (table[..., part][bank, gaps, nreads] for part in range(2))
    return read * read_variance + photon * (rate / design.gain + compact * _LEVEL_ROUNDING)


def rounding_cost(design: Design, reads: int, flux: float = 0) -> float:
    """The variance of a compact build's slope over a full one's, for `reads` fitted reads at `flux` e-/s."""
    pixel = np.array([flux * design.frame_time / design.gain]), np.array([reads]), np.array([0])
    rounded, full = (slope_variance(design, *pixel, design.read_variance, compact=c) for c in (True, False))
    return (rounded / full).item()

"""Whether the reference pixels show that odd and even columns need offsets of their own."""

from collections.abc import Iterable

import numpy as np

from upramp_model import Readout

from ..cube import Cube
from ..products.doubts.evidence import SIGMAS, middle, spread

_MOST_READS = 16
_HARM = 0.25
"""Of the error of a reference pixel's slope. One offset for both leaves half their difference in each."""
_LEAST_NOISE = 0.3
"""Samples: about that of rounding."""


def columns_drift_apart(
    ramps: Iterable[tuple[Cube, int, int]], readout: Readout, shape: tuple[int, ...], step: float
) -> bool:
    """Each ramp is a cube, one of its exposures, and the reads to skip. `step` is a sample's size.

    Two references that one output reads in turn share all but this drift, so their slopes are compared.
    """
    if not readout.can_part_columns(shape):
        return False
    turns = readout.order(shape).reshape(-1, readout.outputs)
    pairs = turns[: len(turns) // 2 * 2].reshape(-1, 2, readout.outputs).swapaxes(0, 1)
    both_dark = ~readout.active(shape).ravel()[pairs].any(axis=0)
    (first, second), output = pairs[:, both_dark], np.nonzero(both_dark)[1]
    for cube, exposure, skip in ramps:
        fitted = cube.reads - skip
        reads = np.linspace(skip, cube.reads - 1, min(fitted, _MOST_READS)).round().astype(int)
        weights = (reads - reads.mean()) / np.sum((reads - reads.mean()) ** 2)
        gaps = np.zeros(first.size)
        for k, weight in zip(reads.tolist(), weights, strict=True):
            frame = cube.frame(exposure, k).ravel()
            with np.errstate(invalid="ignore", over="ignore"):
                gaps += weight * (frame[first].astype(float) - frame[second])
        for own in (gaps[np.isfinite(gaps) & (output == n)] for n in range(readout.outputs)):
            gap, error = middle(own)
            if abs(gap) > SIGMAS * error:
                noise = max(spread(own) / np.sqrt(2), _LEAST_NOISE * step * np.linalg.norm(weights))
                if abs(gap) / 2 > _HARM * noise * np.sqrt(reads.size / fitted):
                    return True
    return False

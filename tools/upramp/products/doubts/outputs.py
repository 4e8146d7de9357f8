"""Finds a step in one output's level, which gives the rest of that read a wrong sample."""

import numpy as np

from upramp_model import Flag
from upramp_model.formats import Mask

from ..reach import SPILL_RADIUS, around, speakers
from .evidence import SIGMAS, Evidence

_TRACK = 6
"""Pixels that one particle flags. Counts of hits scatter more widely than chance by its square root."""
_NEAR_PEAK = 0.75
"""The excess peaks at the step's row, but tracks blur that. So the first row with this share of it counts."""


def after_output_steps(seen: Evidence) -> Mask:
    """Pixels of the turned frame, from the row where their output begins to have far too many hits."""
    flags, readout = seen.turned.flags, seen.fit.readout
    rows, outputs = readout.row_order(len(flags)), readout.outputs
    if outputs < 2 or not seen.fit.in_rows:
        return np.zeros(flags.shape, bool)
    # Spill passes for hits.
    hits = speakers(flags, Flag.TRANSIENT) & ~around(speakers(flags, Flag.OVERFLOW), SPILL_RADIUS)
    # From each row to the end of the read, for each output.
    counts = hits.reshape(rows.size, outputs, -1).sum(axis=2)[rows[::-1]].cumsum(axis=0)[::-1]
    usual = np.sort(counts)[:, (outputs - 1) // 2, None]
    excess = (counts - usual) / np.sqrt(_TRACK * (2 * usual + 1))
    likely = (excess > SIGMAS) & (excess > _NEAR_PEAK * excess.max(axis=0))
    after = np.empty(counts.shape, bool)
    after[rows] = np.logical_or.accumulate(likely)
    return after.repeat(flags.shape[1] // outputs, axis=1)

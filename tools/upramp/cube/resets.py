"""Finds resets inside what was taken for one ramp, from an excerpt of its pixels."""

import logging
import math

import numpy as np

from upramp_model.formats import Floats, Integers, Mask

from .cube import Cube
from .robust import sigma
from .splitting import RAMP_FLAG

log = logging.getLogger(__name__)

_MOST_PIXELS = 2048
_MOST_SAMPLES = 1 << 18
_LEAST_READS = 4
_SIGMAS = 5
"""Of a difference of two reads, for a rise or a fall to be real."""
_QUORUM = 8
"""Pixels that do not fall together by chance."""
_SCATTER = 2.5
"""How many times more pixels scatter across a reset than in the steps beside it."""
_ENOUGH_FOR_SCATTER = 64
_MOST_LISTED = 5


def excerpt_pixels(cube: Cube) -> Integers:
    """Pairs of neighbours from all over a frame. Fewer for a long ramp, so that memory does not grow."""
    pixels, most = math.prod(cube.frame_shape), min(_MOST_PIXELS, _MOST_SAMPLES // cube.reads)
    if pixels <= most:
        return np.arange(pixels)
    return (np.arange(0, pixels - 1, (2 * pixels // most + 1) | 1)[:, None] + (0, 1)).ravel()


def read_excerpt(cube: Cube, exposure: int) -> Floats:
    """Shape (reads, pixels), for a job that does not make its own on the way."""
    pixels = excerpt_pixels(cube)
    ramps = np.array([cube.frame(exposure, k).ravel()[pixels] for k in range(cube.reads)], float)
    return ramps[:, np.isfinite(ramps).all(axis=0)]


def find_resets(ramps: Floats, skip: int) -> list[int]:
    """The reads that seem to follow a reset. `ramps` rise, and have the shape (reads, pixels)."""
    if len(ramps) < _LEAST_READS or not ramps.size:
        return []
    # In a faint scene only the mean of many pixels is seen to fall, and in a dark not even that.
    relative = ramps - ramps[1]
    low, high = np.percentile(relative, (10, 90), axis=1, keepdims=True)
    mean = relative.clip(low, high).mean(axis=1, keepdims=True)
    found = _falls(ramps) | _falls(mean) | _scatters(ramps, skip)
    # A reset anomaly makes the next read look like a reset too.
    return [k + 1 for k in np.flatnonzero(found).tolist() if k and not found[k - 1]]


def _falls(ramps: Floats) -> Mask:
    """For each step: most pixels that had risen lose over half of their rise."""
    steps = np.diff(ramps, axis=0)
    least = _SIGMAS * sigma(np.diff(steps, axis=0)) / math.sqrt(3)
    # Read 0 may be far too low.
    rise = ramps - np.maximum(ramps[0], ramps[1] - np.median(steps, axis=0))
    risen = rise[:-1] > least
    # After a spike in one read, a pixel only falls back to its line.
    lost = rise[1:] < np.maximum(least, np.minimum(rise[:-1], np.roll(rise[:-1], 1, axis=0)) / 2)
    # After a dip in one read, it has been far below its start and is back.
    lost[:-1] &= (rise[1:-1] > -rise[:-2] - least) | (rise[2:] < rise[:-2] / 2)
    fell = (risen & lost & (-steps > least)).sum(axis=1)
    return (2 * fell > risen.sum(axis=1)) & (fell >= min(_QUORUM, ramps.shape[1] / 2))


def _scatters(ramps: Floats, skip: int) -> Mask:
    """For each step: every pixel takes a new level, as reset noise makes it."""
    steps = np.diff(ramps, axis=0)
    found = np.zeros(len(steps), bool)
    if ramps.shape[1] >= _ENOUGH_FOR_SCATTER:
        middle = np.median(steps, axis=1)
        # A shower of hits leaves some pixels as they were, and moves the others only up.
        spread = np.percentile(np.abs(steps - middle[:, None]), (25, 50), axis=1)
        beside = np.maximum(spread[:, :-2], spread[:, 2:])
        found[1:-1] = (spread[:, 1:-1] > _SCATTER * beside).all(axis=0) & (beside[1] > 0)
        found[1:-1] &= middle[1:-1] - middle[:-2] < spread[1, 1:-1] / 2
        # In a flat, steps also scatter as the wells fill, but then the ramps stop rising.
        found[1:-1] &= (middle[:-2] < spread[1, 1:-1]) | (middle[2:] > middle[:-2] / 2)
        found[:skip] = False
    return found


def warn_of_resets(cube: Cube, resets: list[int]) -> None:
    if not resets:
        return
    listed = ", ".join(map(str, resets[:_MOST_LISTED])) + ", ..." * (len(resets) > _MOST_LISTED)
    length = math.gcd(*resets)
    remedy = (
        f"{RAMP_FLAG} {length}"
        if length > 1 and length == resets[0]
        else f"{RAMP_FLAG} N, if they are regular"
    )
    log.warning(
        f"{cube.name} seems to hold several ramps, with {'resets' if resets[1:] else 'a reset'} before "
        f"read {listed} (from 0), but was taken as one; split it with {remedy}"
    )

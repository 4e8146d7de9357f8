"""Checks of the steps from read to read, which the fit takes to be equal."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from upramp_model.formats import Floats, Mask

from ...cube.robust import sigma
from .evidence import LEAST_PIXELS, SIGMAS, Evidence, Fit, spread

_NEIGHBOURS = 5
"""Steps whose median is the usual one. It follows a ramp that bends, and passes over two odd steps."""
_ALIKE = 0.2
"""Of a step: how much the others near it may differ."""
_FEW_STEPS = 4
"""So few do not show their own spread, and all the read noise may be shared by the pixels."""
_MOST_MISSING = 64
"""Reads. A larger step is a flash, which the test for hits finds."""
_NOISIEST = 4
"""Times the usual read noise, in a pixel that is still of use."""
_LEAST_SHORTFALL = 0.02
"""Of a step."""
_REMEDY = "so the slopes of lit pixels are wrong; check the reads' order and times"


def _central_mean(steps: Floats) -> Floats:
    """Of the middle half of each row. A median of whole numbers would be too coarse."""
    quarter = max(steps.shape[1] // 4, 1)
    return np.sort(steps, axis=1)[:, quarter:-quarter].mean(axis=1)


def _odd_step(steps: Floats, seen: Evidence) -> tuple[int, float] | None:
    """A step in which these pixels together rise far more or less than usual, and by what factor."""
    series, count = _central_mean(steps), len(steps)
    width = min(_NEIGHBOURS, count)
    near = sliding_window_view(series, width)[(np.arange(count) - width // 2).clip(0, count - width)]
    usual = np.median(near, axis=1)
    off = abs(series - usual)
    # A ramp that stops for good has filled its well.
    goes_on = np.maximum.accumulate(series[::-1])[::-1] > usual / 2
    odd = (usual > 0) & (off > usual / 2) & (off < _MOST_MISSING * usual) & goes_on
    if not odd.any():
        return None
    k = int(np.where(odd, off, 0).argmax())
    # A shower of hits leaves many pixels as they were.
    lowest = np.percentile(steps, 20, axis=1)
    if abs(lowest[k] - np.median(lowest[max(k - width // 2, 0) :][:width])) < off[k] / 4:
        return None
    own = np.sqrt((2 * seen.fit.noise**2 + usual[k] / seen.fit.electrons) / steps.shape[1])
    shared = np.sqrt(2) * seen.fit.noise * min(1, _FEW_STEPS / count)
    error = max(own, shared, sigma(np.diff(np.delete(series, k))) / np.sqrt(2))
    # At either end, a ramp that bends has odd steps too, but then no others are alike.
    alike = abs(near[k] - usual[k]) < _ALIKE * usual[k] + error
    straight = width // 2 <= k < count - width // 2 or 2 * alike.sum() > width
    if off[k] > SIGMAS * error and usual[k] > SIGMAS / 2 * error and straight:
        return k, series[k] / usual[k]
    return None


def _copied_step(raw: Floats) -> int | None:
    """One in which no pixel changes, although noise changes most of them in the others."""
    changed = np.diff(raw, axis=0) != 0
    # Pixels that rest at the converter's full scale do not change either.
    copied = ~changed.any(axis=1) & (np.median(raw[1:], axis=1) < raw.max())
    if not copied.any() or np.median(changed.sum(axis=1)) < max(raw.shape[1] / 2, 2 * LEAST_PIXELS):
        return None
    return int(copied.argmax())


def uneven_reads(seen: Evidence) -> str | None:
    """A read is missing, stored twice or out of order, so that the whole frame steps at once."""
    if not seen.ramps or len(seen.ramps.raw) <= 3:
        return None
    first = seen.fit.skip + 1
    if (k := _copied_step(seen.ramps.raw)) is not None:
        return f"read {first + k} (from 0) is a copy of the read before it, {_REMEDY}"

    steps = np.diff(seen.ramps.raw - seen.ramps.levels, axis=0)
    by_brightness = np.argsort(-_central_mean(steps.T))
    # A few stars may show what a dark sky does not.
    for count in len(by_brightness), max(len(by_brightness) // 50, LEAST_PIXELS):
        if found := _odd_step(steps[:, by_brightness[:count]], seen):
            k, factor = found
            cause = "a read is missing" if factor > 1 else "a read is repeated or out of order"
            cause += ", or the reset has not settled and --skip is too low" * (k == 0)
            return (
                f"the pixels rise {round(factor, 1) + 0:g} times as much as usual "
                f"from read {first + k - 1} to read {first + k} (from 0), as if {cause}, {_REMEDY}"
            )
    return None


def falling_short(ends: NDArray[np.uint16], fit: Fit) -> Mask:
    """Of these ramps' last reads: whether the very last step is too small."""
    early, late, last = np.diff(ends.astype(np.float32), axis=0)
    # A hit makes one step larger, and a curved response makes each a little smaller than the one before.
    usual = np.minimum(early, late)
    error = np.sqrt(6 * (_NOISIEST * fit.noise) ** 2 + 2 * usual.clip(0) / fit.electrons)
    if len(error) >= LEAST_PIXELS:
        error *= max(1, spread((early - late) / error))
    shortfall = usual - last - 2 * (early - usual)
    return shortfall > np.maximum(SIGMAS * error, _LEAST_SHORTFALL * usual)


def short_last_read(seen: Evidence) -> str | None:
    """Wells fill during the last read. If that is a mean of several frames, it can stay under the ceiling."""
    if seen.ends is None or not (short := falling_short(seen.ends, seen.fit)).any():
        return None
    fit, ends = seen.fit, seen.ends[:, short].astype(np.float32)
    early, late, last = np.diff(ends, axis=0)
    ceiling = np.floor(np.percentile(ends[-1] - np.minimum(last, np.minimum(early, late) / 2).clip(0) / 2, 1))
    return (
        f"{np.count_nonzero(short):,} unflagged ramps fall short in their last read, as when a well fills "
        f"among the frames of a group, so their slopes are too low; try --ceiling {fit.show_level(ceiling)}"
    )

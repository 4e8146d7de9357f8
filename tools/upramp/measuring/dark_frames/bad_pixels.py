"""Finding bad pixels. A fault shows again and again, and a hit shows once."""

import enum
import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from upramp_model.formats import Integers, Mask

from .ramps import Dark, Pixels, centre_and_noise

RISK = 1e-4
"""The chance that one test masks any good pixel at all, however often the detector is hit."""
_JUMP = 4
"""Sigmas between two reads that make a jump."""
_STRETCHES = 4
_STRETCH_LEVELS = (2, 2.5, 3, 4)
"""Sigmas of a stretch's rate. The lowest that chance allows depends on the number of pixels."""
_WARM = 5
"""Sigmas of the mean rate, which keeps the ordinary spread of dark current out of the mask."""
_HITS_LOST = 0.005
"""The share of hit pixels that may be set aside as perhaps hot."""


class Fault(enum.IntFlag):
    HOT = 1
    NOISY = 2
    DEAD = 4
    UNDEFINED = 8


class Step(NamedTuple):
    """From one read to the next, in e-."""

    centre: float
    variance: float
    """Among the pixels, without that of rounding."""
    seconds: float


class PixelSurvey(NamedTuple):
    faults: NDArray[np.uint8]
    usable: Mask
    """Neither bad nor doubtful."""
    jump_chance: float
    """Of a hit between two reads of a pixel, roughly."""
    steps: list[Step]


def repeated(counts: Integers, trials: int, risk: float) -> Mask:
    """Pixels in which something happened too often for the chance that it has in the others."""
    histogram = np.bincount(counts, minlength=trials + 1)
    each = np.arange(trials + 1)
    ways = np.array(
        [math.lgamma(trials + 1) - math.lgamma(k + 1) - math.lgamma(trials - k + 1) for k in each]
    )
    limit = max(trials // 2, int(np.median(counts))) + 1
    # The chance comes from the pixels under the limit, and the limit from the chance.
    for _ in range(5):
        chance = (histogram[:limit] @ each[:limit] + 1) / (histogram[:limit].sum() * trials + 2)
        binomial = np.exp(ways + each * math.log(chance) + (trials - each) * math.log1p(-chance))
        limit = int((counts.size * np.cumsum(binomial[::-1]) > risk).sum())
    return counts >= limit


class _Tally:
    """What each pixel did over a run of intervals, which is cut into stretches."""

    def __init__(self, intervals: int, pixels: int) -> None:
        self.intervals, self._seen = intervals, 0
        self.rises, self.falls = np.zeros((2, pixels), np.int32)
        self._charge, self._time = np.zeros((2, min(_STRETCHES, intervals), pixels), np.float32)

    def add(self, difference: Pixels, noise: float, seconds: float) -> None:
        rise, fall = difference > _JUMP * noise, difference < -_JUMP * noise
        self.rises += rise
        self.falls += fall
        quiet = ~(rise | fall)
        stretch = self._seen * len(self._charge) // self.intervals
        self._charge[stretch] += difference * quiet
        self._time[stretch] += np.float32(seconds) * quiet
        self._seen += 1

    def _excess_rates(self) -> Pixels:
        """Each stretch's rate without its jumps, in sigmas. Infinite if it has only jumps."""
        rates = np.divide(self._charge, self._time, np.full_like(self._time, np.inf), where=self._time > 0)
        return np.array([_in_sigmas(rate) for rate in rates])

    def judge(self, risk: float) -> tuple[NDArray[np.uint8], Mask]:
        """The faults that are certain, and the pixels that look hot but might only have been hit."""
        rates = self._excess_rates()
        steady = [repeated((rates > level).sum(axis=0), len(rates), risk) for level in _STRETCH_LEVELS]
        hot = np.any(steady, axis=0) & (_in_sigmas(rates.mean(axis=0)) > _WARM)
        noisy = repeated(self.falls, self.intervals, risk)
        hot |= repeated(self.rises, self.intervals, risk)
        level = -NormalDist().inv_cdf(_HITS_LOST ** (1 / (len(rates) - 1)))
        return np.where(noisy, Fault.NOISY, hot * Fault.HOT).astype(np.uint8), rates.min(axis=0) > level


def _in_sigmas(values: Pixels) -> Pixels:
    centre, noise = centre_and_noise(values)
    return (values - centre) / noise


def survey(
    exposures: Sequence[Dark], tick: Callable[[], object], allowance: Pixels | None = None
) -> PixelSurvey:
    """Judge the pixels of one detector, in each exposure and in all together.

    `allowance` is how many times the usual noise each pixel may have.
    """
    pixels = exposures[0].pixels
    whole = _Tally(sum(len(dark.seconds) for dark in exposures), pixels)
    faults, still = np.zeros(pixels, np.uint8), np.zeros(pixels, np.int32)
    steps = []
    for dark in exposures:
        alone = len(exposures) > 1 and len(dark.seconds) >= _STRETCHES
        own = [_Tally(len(dark.seconds), pixels)] if alone else []
        for (before, after), seconds in zip(pairwise(dark.frames()), dark.seconds, strict=True):
            still += after[0] == before[0]
            difference = after[1] - before[1]
            centre, noise = centre_and_noise(difference)
            # Each of two reads is rounded and dithered, which adds a twelfth four times.
            rounding = dark.gain**2 / 3 * (after[1] is not after[0])
            steps.append(Step(centre, max(noise**2 - rounding, 0), seconds))
            faults[np.isnan(difference)] |= Fault.UNDEFINED.value
            difference = np.nan_to_num(difference - centre, copy=False)
            if allowance is not None:
                difference /= allowance
                _, noise = centre_and_noise(difference)
            for tally in (whole, *own):
                tally.add(difference, noise, seconds)
            tick()
        for tally in own:
            faults |= tally.judge(RISK / len(exposures))[0]
    certain, doubtful = whole.judge(RISK)
    frozen = (still == whole.intervals) & repeated(still, whole.intervals, RISK)
    # In a single exposure, a pixel that stays at the rail may have been put there by an early hit.
    railed = (after[0] == np.fmax.reduce(after[0])) & (len(exposures) == 1)
    faults |= certain
    faults[frozen & ~railed] |= Fault.DEAD.value
    usable = (faults == 0) & ~doubtful & ~frozen
    jumps = (whole.rises - whole.falls)[usable].sum()
    return PixelSurvey(faults, usable, jumps / max(usable.sum(), 1) / whole.intervals, steps)

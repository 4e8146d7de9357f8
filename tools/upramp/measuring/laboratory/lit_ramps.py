"""What ramps under a steady lamp say of their pixels. Arrays are (reads, pixels) or (steps, pixels)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from upramp_model.formats import Mask

from ..dark_frames.ramps import Pixels

_HIT = 5
"""Sigmas from which a step is left out."""
_PLATEAU = 0.95
"""Of a ramp's top: from here on it may have stopped."""
LEAST_WELL = 100
"""Read-noise sigmas. A ramp that is level below this is unlit, not full."""
_LEAST_STEPS = 3
"""That give a curve. With two, a hit could not be told from it."""


def median_where(values: Pixels, kept: Mask) -> Pixels:
    """The lower median of each column, which one hit in two values leaves alone. NaN if none is kept."""
    ordered = np.sort(np.where(kept, values, np.nan), axis=0)
    middle = (np.isfinite(ordered).sum(axis=0) - 1).clip(0) // 2
    return np.take_along_axis(ordered, middle[None], axis=0)[0]


class Climb(NamedTuple):
    top: Pixels
    light: Pixels
    """Roughly the rise that the lamp would give if nothing saturated."""
    full: Mask
    """It stopped at the top, though the lamp went on."""


class Bend(NamedTuple):
    curve: Pixels
    """NaN where there are too few steps."""
    error: Pixels
    rate: Pixels
    """Linear signal a second."""
    excess: Pixels
    """Each step's linear signal, less what the rate gives. NaN for a step that is out of range."""
    kept: Mask
    """The steps that were fitted: those in range that were not hit."""


@dataclass(frozen=True)
class LitRamps:
    rise: Pixels
    """Above the bias, in every read."""
    times: Pixels
    """Seconds since the reset, as a column."""
    noise: Pixels
    skip: int

    def climb(self) -> Climb:
        rise, times = self.rise, self.times
        top = np.fmax.reduce(rise, axis=0)
        arrived = np.logical_or.accumulate(rise >= _PLATEAU * top, axis=0)
        seconds = np.diff(times, axis=0)
        rates = np.diff(rise, axis=0) / seconds
        rate = median_where(rates, ~arrived[1:])
        arrival = times[arrived.argmax(axis=0), 0]
        # With no whole step on the way, the reset is all there is to go by.
        rate = np.where(np.isnan(rate), top / np.maximum(arrival, seconds[0]), rate)
        missing = rate * (times[-1] - arrival)
        full = (missing > 2 * (1 - _PLATEAU) * top) & (top > LEAST_WELL * self.noise)
        usual = median_where(rates, np.isfinite(rates)) * seconds
        is_hit = np.abs(rates * seconds - usual) > 2 * _HIT * self.noise + np.abs(usual)
        gained = np.where(is_hit | np.isnan(rates), usual, rates * seconds).sum(axis=0)
        return Climb(top, np.where(full, rate * times[-1], gained), full)

    def steps_below(self, usable: float, top: Pixels, full: Mask) -> Mask:
        """The steps that end under the share `usable` of the well, wherever that may be."""
        low = np.logical_and.accumulate(~(self.rise >= usable * top), axis=0)
        # Cutting a faint ramp by its level would pick its noise. It may be full for its last few percent.
        early = self.times <= (usable - (1 - _PLATEAU)) * self.times[-1]
        return np.where(full, low, early)[self.skip + 1 :]

    def bend(self, in_range: Mask, guess: Pixels | float, slack: float, shot: float) -> Bend:
        """The curve that makes each ramp straight, in the steps that are `in_range`.

        Hits are found with the curve `guess`, which may put a step wrong by the fraction `slack`.
        `shot` is the variance that a unit of signal brings with it.
        """
        rise, seconds = self.rise[self.skip :], np.diff(self.times[self.skip :], axis=0)
        steps, sums = np.diff(rise, axis=0), rise[1:] + rise[:-1]
        in_range = in_range & np.isfinite(steps)
        linear = steps * (1 + guess * sums)
        signal = median_where(linear / seconds, in_range).clip(0) * seconds
        sigma = np.sqrt(shot * signal + 2 * self.noise**2)
        kept = in_range & (np.abs(linear - signal) <= _HIT * sigma + slack * signal)

        # step * (1 + curve * sum) = rate * seconds, so the left side must not vary with the level.
        time, step, level = kept * seconds, np.where(kept, steps, 0), np.where(kept, sums, 0)
        duration = time.sum(axis=0)
        lever = kept * (level - (level * time).sum(axis=0) / duration)
        leverage = (lever * step * level).sum(axis=0)
        curve = -(lever * step).sum(axis=0) / leverage
        curve[(kept.sum(axis=0) < _LEAST_STEPS) | ~(leverage > 0)] = np.nan
        rate = (step * (1 + curve * level)).sum(axis=0) / duration
        photons = shot * rate.clip(0) * (lever**2 * time).sum(axis=0)
        reads = self.noise**2 * (np.diff(lever, axis=0, prepend=0, append=0) ** 2).sum(axis=0)
        excess = np.where(in_range, steps * (1 + curve * sums) - rate * seconds, np.nan)
        return Bend(curve, np.sqrt(photons + reads) / leverage, rate, excess, kept)

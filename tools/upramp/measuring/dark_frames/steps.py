"""The histogram of steps in the ramps. Noise fills both its sides alike, and hits only one."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, repeat
from typing import TypeVar

import numpy as np

from upramp_model.formats import Integers, Mask

from .coupling import BRIGHT, Spots
from .ramps import Dark, Pixels, centre_and_noise
from .tracks import find_tracks

BINS_PER_DECADE = 12
EDGES = np.logspace(-1, 8, 9 * BINS_PER_DECADE + 1)
"""e-"""
CLEAR = 4.5
"""Sigmas from which a bin counts towards the rate. Nearer the core, the subtraction adds only noise."""
_LEAST_HIT = 10
"""e-. In the quietest detectors, smaller steps are the dark current's own electrons."""
_PEAK = 3.5
"""Sigmas from which a step hides or joins the lesser ones near it. Under CLEAR, so that none counts twice."""
_WIDEST = 4
_CROWDING = 0.05
"""The largest chance of a second hit near enough to merge with the first."""

T = TypeVar("T")


def window_for(reads: int, jump_chance: float) -> int:
    """Reads averaged on either side of a step. More lower the noise, but merge hits that are close."""
    widths = range(2, min(_WIDEST, reads // 4) + 1)
    return max((width for width in widths if jump_chance * (4 * width - 3) <= _CROWDING), default=1)


def _neighbourhoods(items: Iterable[T], before: int, after: int) -> Iterator[tuple[list[T], T, list[T]]]:
    """Each item, with as many of its neighbours as there are."""
    held: deque[T | None] = deque(repeat(None, before), maxlen=before + 1 + after)
    for item in chain(items, repeat(None, after)):
        held.append(item)
        if len(held) == held.maxlen and (middle := held[before]) is not None:
            row = list(held)
            earlier, later = (
                [x for x in side if x is not None] for side in (row[:before], row[before + 1 :])
            )
            yield earlier, middle, later


def _steps(dark: Dark, usable: Mask, window: int) -> Iterator[tuple[Pixels, Pixels, float]]:
    """For each interval: the mean after it less the mean before it, the size of that, and its noise."""
    levels = (dithered[usable] for _, dithered in dark.frames())
    for earlier, level, later in _neighbourhoods(levels, window - 1, window):
        if later:
            step = sum(later[1:], later[0]) / len(later) - sum(earlier, level) / (len(earlier) + 1)
            centre, noise = centre_and_noise(step)
            step -= centre
            yield step, np.abs(step), noise


def _least(noise: float) -> float:
    """e-: the lower edge of the first bin that counts towards the rate."""
    return float(EDGES[max(CLEAR * noise, _LEAST_HIT) <= EDGES].min(initial=np.inf))


class Histogram:
    """Row 0 of each count is of rises, and row 1 of falls, in the bins of EDGES. A track is one step."""

    def __init__(self) -> None:
        self.counts = np.zeros((2, EDGES.size - 1), np.int64)
        self.clear_counts = np.zeros_like(self.counts)
        """Only from the intervals in which the bin stands clear of the noise."""
        self.clear_time = np.zeros(EDGES.size - 1)
        """Pixel seconds in those intervals, less the time that hits hide."""
        self.time = 0.0
        self.noises: list[float] = []
        self.covered = np.zeros(2, np.int64)
        """The pixels in the steps that stand clear."""
        self.spots = Spots("hits")

    @property
    def pixels_a_hit(self) -> float | None:
        hits = np.subtract(*self.clear_counts.sum(axis=1))
        return max(float(np.subtract(*self.covered) / hits), 1) if hits > 0 else None

    @property
    def merged(self) -> float:
        """The share of the hits that others hid."""
        return float(1 - self.clear_time.max() / self.time)

    def add(self, dark: Dark, usable: Mask, window: int, tick: Callable[[], object]) -> None:
        places, shape = np.flatnonzero(usable), dark.cube.frame_shape
        around = _neighbourhoods(_steps(dark, usable, window), window - 1, window - 1)
        for (earlier, (step, size, noise), later), seconds in zip(around, dark.seconds, strict=True):
            kept = size >= EDGES[0]
            for _, other, _ in earlier + later:
                kept &= (other < _PEAK * noise) | (other < size)
            self._add_interval(step, kept, places, shape, noise, seconds * step.size)
            tick()

    def _add_interval(
        self, step: Pixels, kept: Mask, places: Integers, shape: tuple[int, ...], noise: float, time: float
    ) -> None:
        """A hit also shows, less strongly, in the intervals around its own. It is `kept` only in its own."""
        steps, told_apart = [step[kept & (np.abs(step) < _PEAK * noise)]], 1.0
        for side, sign in enumerate((1, -1)):
            strong = np.flatnonzero(sign * step >= _PEAK * noise)
            tracks = find_tracks(places[strong], step[strong], shape[-1], step.size)
            peaks = strong[tracks.peaks]
            steps.append(tracks.charges[kept[peaks]])
            self.covered[side] += tracks.pixels[kept[peaks] & (sign * tracks.charges >= _least(noise))].sum()
            if sign > 0 and peaks.size:
                told_apart = peaks.size / (peaks.size + tracks.merged)
            if (bright := peaks[kept[peaks] & (step[peaks] >= BRIGHT * noise)]).size:
                image = np.full(shape, np.nan, step.dtype)
                image.flat[places] = step
                self.spots.add(image, places[bright], noise)
        self._count(np.concatenate(steps), noise, time, told_apart)

    def _count(self, steps: Pixels, noise: float, time: float, told_apart: float) -> None:
        """`told_apart` is the share of the hits that others did not hide."""
        bins = EDGES.size - 1
        index = (BINS_PER_DECADE * np.log10(np.abs(steps) / EDGES[0])).clip(0, bins - 1).astype(np.intp)
        counts = np.bincount(index + bins * (steps < 0), minlength=2 * bins).reshape(2, bins)
        clear = EDGES[:-1] >= _least(noise)
        self.counts += counts
        self.clear_counts += counts * clear
        self.clear_time += clear * time * told_apart
        self.time += time
        self.noises.append(noise)

"""Spots ramps that fill their well below the ceiling, which the core cannot flag."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from upramp_model import Settings
from upramp_model.formats import SAMPLE, Integers, Mask

_LEAST_DEPTH = SAMPLE.max // 16
"""Above the typical bias: anything shallower is no full well."""
_SIGMAS = 15
"""Of one read's noise: a first step that is surely signal."""
_SLOWING = 10
"""How many times slower than at first a flat ramp rises."""
_NEAR_THE_TOP = 0.6
"""Of the highest level that a ramp reached. Wells differ less, so a lower plateau is something else."""


class Plateaus(NamedTuple):
    levels: Integers
    top: int
    places: Integers
    """Of those levels, in the flattened frames."""


def full_wells(found: Sequence[Plateaus]) -> tuple[Integers, Mask]:
    """The levels of the plateaus of any number of exposures, and which of them can be full wells."""
    levels = np.concatenate([each.levels for each in found])
    return levels, levels >= _NEAR_THE_TOP * max(each.top for each in found)


class PlateauWatch:
    """Keeps four reads of an exposure: the first two, the last, and one three quarters of the way."""

    def __init__(self, settings: Settings, noise: float) -> None:
        self._settings, self._noise = settings, noise
        self._tail = max(settings.reads // 4, 1)
        self._wanted = (0, 1, settings.reads - 1 - self._tail, settings.reads - 1)
        self._kept: dict[int, NDArray[np.uint16]] = {}

    def see(self, k: int, samples: NDArray[np.uint16]) -> None:
        if k in self._wanted:
            self._kept[k] = SAMPLE.max - samples if self._settings.invert else samples

    def plateaus(self, unflagged: Mask) -> Plateaus:
        """The final level of each unflagged ramp that rose steeply and then stopped."""
        frames = [self._kept[k] for k in self._wanted]
        bias = np.median(frames[0])
        deep = unflagged & (frames[-1] > bias + _LEAST_DEPTH)
        first, second, late, last = (frame[deep].astype(int) for frame in frames)
        step = second - first
        flat = (step > _SIGMAS * self._noise) & ((last - late) * _SLOWING < step * self._tail)
        # A cosmic ray in the first step looks the same, but a star's light also comes before or after it.
        lit = (last - second > step / 4) | (first - bias > step / 2)
        top = int(last.max(initial=0, where=last - first > _LEAST_DEPTH))
        return Plateaus(last[flat & lit], top, np.flatnonzero(deep)[flat & lit])

"""The share of a pixel's signal that shows in its neighbours, from hot pixels or from hits."""

import math
from typing import NamedTuple

import numpy as np

from upramp_model.formats import Floats, Integers, Mask

from ...cube.robust import sigma
from .ramps import Dark, Pixels, centre_and_noise

BRIGHT = 100
"""Sigmas from which a pixel shows in its neighbours."""
_LEAST_SPOTS = 5
_ENOUGH_SPOTS = 20
"""Of more than four times as many, only the brightest quarter are used."""
_UNEVEN = 3 * math.sqrt(2)
"""Sigmas between two opposite neighbours from which the higher is taken to hold charge of its own."""
_STILL_RISING = 0.7
"""A hot pixel that keeps this share of its rate in the second half of a dark was not full in the first."""
_MEDIAN_ERROR = math.sqrt(math.pi / 2)
_AXES = np.array([(0, 1), (1, 0), (1, 1), (1, -1)])
"""Two through the neighbours beside a pixel, then two through the diagonal ones."""


class Coupling(NamedTuple):
    beside: float
    error: float
    """One sigma of `beside`."""
    diagonal: float
    spots: int
    source: str


class Spots:
    """Bright pixels, and what their neighbours show."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._rows: list[Floats] = [np.empty((0, 1 + len(_AXES)))]
        """For each spot: its height in sigmas, then a neighbour's share of that along each axis."""

    def add(self, image: Pixels, places: Integers, noise: float) -> None:
        """`image` is (y, x), and is 0 away from the spots. `places` count along its rows."""
        padded = np.pad(image / noise, 1, constant_values=np.nan)
        y, x = (axis[:, None] + 1 for axis in np.unravel_index(places, image.shape))
        peak = padded[y, x]
        one, other = (padded[y + sign * _AXES[:, 0], x + sign * _AXES[:, 1]] for sign in (1, -1))
        # Charge seldom reaches both of two opposite neighbours, but the coupling always does.
        coupled = np.where(np.abs(one - other) > _UNEVEN, np.minimum(one, other), (one + other) / 2)
        sound = (peak[:, 0] >= BRIGHT) & (np.maximum(one, other) < peak).all(axis=1)
        self._rows.append(np.hstack([peak[sound], coupled[sound] / peak[sound]]))

    def add_hot(self, dark: Dark, hot: Mask) -> None:
        """From the first half of a dark. A pixel that filled in it would have spilt, so is left out."""
        intervals = len(dark.seconds)
        if not ((half := intervals // 2) and hot.any()):
            return
        first, middle, last = (dark.exact(k) for k in (0, half, intervals))
        early, late = middle - first, last - middle
        (centre, noise), (late_centre, _) = centre_and_noise(early), centre_and_noise(late)
        early -= centre
        expected = early * sum(dark.seconds[half:]) / sum(dark.seconds[:half])
        rising = hot & (late - late_centre > _STILL_RISING * expected)
        self.add(early.reshape(dark.cube.frame_shape), np.flatnonzero(rising), noise)

    def coupling(self) -> Coupling | None:
        rows = np.concatenate(self._rows)
        if len(rows) < _LEAST_SPOTS:
            return None
        shares = rows[rows[:, 0].argsort()[-max(len(rows) // 4, _ENOUGH_SPOTS) :], 1:]
        beside, diagonal = (float(np.median(own)) for own in np.hsplit(shares, 2))
        error = _MEDIAN_ERROR * float(sigma(shares[:, :2] - beside)) / math.sqrt(2 * len(shares))
        # The shares are of what the pixel still shows, and the coupling is of all its signal.
        whole = 1 + 4 * max(beside + diagonal, 0)
        return Coupling(beside / whole, error / whole, diagonal / whole, len(shares), self._source)

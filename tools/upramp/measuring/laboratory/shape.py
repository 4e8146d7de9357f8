"""The shared remainder as a few powers of the rise, and what ramps say of those powers.

The powers start at 3. So CURVE stays the bend of a faint pixel, whose levels the core's table leaves alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from upramp_model.formats import Floats

from ..dark_frames.ramps import Pixels
from .lit_ramps import Bend, LitRamps

POWERS = np.array([3, 4, 5, 6, 8, 10, 12])
_MOST_TERMS = 3
"""Slopes are scaled by the response at no charge, which no flat shows. Each term makes that less sure."""
_WORTH_A_TERM = 16
"""Of chi squared."""
_SURE = 30
"""The same, for there to be any remainder."""
_LEAST_ERROR, _LEAST_ERROR_IN_NOISE = 5e-4, 4
"""That a quadratic must leave in the steps: as their rms share, and as that share of the whole rise."""
_ROUGH = 1e-3
"""The rms share of the steps that a remainder may leave, and still be a true account of the response."""

ALONE, BOTH = "CURVE alone", "CURVE and RESPONSE"


class Leftover(NamedTuple):
    """The error in the slope of a ramp, against how far the ramp goes. Both are fractions."""

    fill: Floats
    errors: dict[str, Floats]
    """By what was used to correct the ramp."""


@dataclass(frozen=True, eq=False)
class Shape:
    """`sum(terms * (rise / unit) ** POWERS) * unit`, which goes on as a straight line beyond `reach`."""

    unit: float
    terms: Floats
    reach: float = np.inf

    @classmethod
    def plain(cls, unit: float) -> "Shape":
        return cls(unit, np.zeros(POWERS.size))

    def __bool__(self) -> bool:
        return bool(self.terms.any())

    def _polynomial(self, rise: Pixels | float, order: int) -> Pixels:
        share, total = np.clip(rise, 0, self.reach) / self.unit, np.zeros(np.shape(rise))
        for power, term in zip(POWERS[self.terms != 0].tolist(), self.terms[self.terms != 0], strict=True):
            total += term * power**order * share ** (power - order)
        return total

    def slope(self, rise: Pixels | float) -> Pixels:
        return self._polynomial(rise, 1)

    def __call__(self, rise: Pixels) -> Pixels:
        beyond = (rise - self.reach).clip(0) * self.slope(self.reach) if np.isfinite(self.reach) else 0
        return self.unit * self._polynomial(rise, 0) + beyond

    def added_to(self, ramps: LitRamps) -> LitRamps:
        return replace(ramps, rise=ramps.rise + self(ramps.rise)) if self else ramps


@dataclass(frozen=True, eq=False)
class Evidence:
    """The normal equations for a Shape's terms, with each pixel's own rate and curve taken out."""

    matrix: Floats
    vector: Floats
    weight: float
    """The sum over steps of the squared ratio of signal to noise."""

    @classmethod
    def none(cls) -> "Evidence":
        return cls(np.zeros((POWERS.size, POWERS.size)), np.zeros(POWERS.size), 0)

    @classmethod
    def of(cls, ramps: LitRamps, shape: Shape, bend: Bend, curve: float, shot: float) -> "Evidence":
        """`bend` is of the ramps with `shape` added, and `curve` is its typical value."""
        rise = ramps.rise[ramps.skip :]
        signal = bend.rate * np.diff(ramps.times[ramps.skip :], axis=0)
        kept = bend.kept & (signal > 0)
        weight = np.where(kept, signal**2 / (shot * signal + 2 * ramps.noise**2), 0)
        middle = np.where(kept, rise[1:] + rise[:-1], 0).clip(0) / 2
        level, share = middle + shape(middle), middle / shape.unit
        gain = 1 + 2 * curve * level

        def apart_from(values: Pixels, other: Pixels | float) -> Pixels:
            weighted = weight * other
            norm = (weighted * other).sum(axis=0).clip(1e-300)
            return values - other * ((weighted * values).sum(axis=-2, keepdims=True) / norm)

        # The share by which a step's linear signal grows with each term.
        direct, through_curve = 1 / (1 + shape.slope(middle)), 2 * curve * middle / gain
        effects = np.array([share ** (k - 1) * (k * direct + through_curve) for k in POWERS.tolist()])
        effects = apart_from(apart_from(effects, 1.0), apart_from(level / gain, 1.0))
        effects = effects.reshape(POWERS.size, -1)
        weighted = effects * weight.ravel()
        matrix, errors = weighted @ effects.T, np.where(kept, bend.excess / signal, 0).ravel()
        return cls(matrix, matrix @ shape.terms - weighted @ errors, float(weight.sum()))

    def __add__(self, other: "Evidence") -> "Evidence":
        return Evidence(self.matrix + other.matrix, self.vector + other.vector, self.weight + other.weight)

    def _solve(self, chosen: Sequence[int]) -> tuple[Floats, float]:
        """The best terms if only the powers `chosen` are used, and the chi squared that they take away."""
        terms, sizes = np.zeros(POWERS.size), np.sqrt(self.matrix.diagonal()[list(chosen)])
        if (sizes > 0).all() and np.isfinite(self.vector).all():
            matrix = self.matrix[np.ix_(chosen, chosen)] / np.outer(sizes, sizes) + 1e-10 * np.eye(sizes.size)
            terms[list(chosen)] = np.linalg.solve(matrix, self.vector[list(chosen)] / sizes) / sizes
        return terms, float(terms @ self.vector)

    def _matters(self, chi_squared: float, least: float, reach: float, noise: float) -> bool:
        share = max(least, _LEAST_ERROR_IN_NOISE * noise / max(reach, noise))
        return chi_squared > max(_SURE, share**2 * self.weight)

    def shape(self, unit: float, reach: float, noise: float) -> Shape:
        """The fewest powers that account for the ramps. None do, if a quadratic is as good as right."""
        sets = (own for count in range(_MOST_TERMS) for own in combinations(range(POWERS.size), count + 1))
        terms, gained = max(
            map(self._solve, sets), key=lambda fit: fit[1] - _WORTH_A_TERM * np.count_nonzero(fit[0])
        )
        return (
            Shape(unit, terms, reach)
            if self._matters(gained, _LEAST_ERROR, reach, noise)
            else Shape.plain(unit)
        )

    def is_rough(self, shape: Shape, reach: float, noise: float) -> bool:
        """Whether all the powers together do much better than `shape`, as they do on a knee."""
        gained = 2 * shape.terms @ self.vector - shape.terms @ self.matrix @ shape.terms
        return self._matters(self._solve(range(POWERS.size))[1] - float(gained), _ROUGH, reach, noise)

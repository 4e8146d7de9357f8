"""A polynomial for each pixel, put into the core's form: the pixel's own curve and a shared remainder."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from upramp_model.formats import Floats, Integers, Mask

from ..dark_frames.ramps import Pixels
from .shape import ALONE, BOTH, POWERS, Leftover, Shape

_FILLS = np.linspace(0, 1, 21)[1:, None]
_SAMPLED, _BLOCK = 4096, 1 << 14
_ROUNDS = 4
_USUAL = 0.9
"""The share of pixels, those that fit best, that the remainder is made for."""
_WORTHWHILE = 1e-4
"""The rms error that a remainder must take away."""
WRONG = 0.01
"""An error from which a pixel's slopes are SUSPECT."""


class Match(NamedTuple):
    """Arrays have a value for each pixel, which is NaN if its polynomial is of no use."""

    curve: Floats
    shape: Shape
    worst: Floats
    """The largest error in the linear signal, as a fraction."""
    reach: Floats
    """The rise up to which that error is under WRONG. Infinite if it always is."""
    scale: float
    """The typical slope of the polynomials at no charge, which the core takes to be 1."""
    leftover: Leftover


@dataclass(frozen=True)
class Polynomials:
    coefficients: Floats
    """(powers, pixels), from the constant up."""
    zero: Pixels
    """The value that a pixel's polynomial is given at no charge."""
    top: Pixels
    """The rise up to which it holds."""

    def _ramps(self, pixels: Integers) -> tuple[Floats, Floats, Floats]:
        """Rises of shape (fills, pixels), their linear signal, and the slope that was divided out of it."""
        own, zero = self.coefficients[:, pixels].astype(float), self.zero[pixels].astype(float)
        rise = _FILLS * self.top[pixels]
        scale = polyval(zero, own[1:] * np.arange(1, len(own))[:, None], tensor=False)
        signal = (polyval(zero + rise, own, tensor=False) - polyval(zero, own, tensor=False)) / scale
        return rise, np.where((signal > 0) & (scale > 0), signal, np.nan), scale

    def match(self, usable: Mask) -> Match | None:
        """None if no pixel has a polynomial that rises."""
        pixels = np.flatnonzero(usable)
        curve, worst, reach = np.full((3, usable.size), np.nan)
        with np.errstate(all="ignore"):
            rise, signal, scale = self._ramps(pixels[:: pixels.size // _SAMPLED | 1])
            if not (sound := np.isfinite(signal).all(axis=0)).any():
                return None
            rise, signal = rise[:, sound], signal[:, sound]
            shape = _shared(rise, signal)
            for start in range(0, pixels.size, _BLOCK):
                rises, signals, _ = self._ramps(block := pixels[start : start + _BLOCK])
                curve[block], errors = _own(rises, signals, shape)
                worst[block] = np.abs(errors).max(axis=0)
                right = np.logical_and.accumulate(np.abs(errors) < WRONG, axis=0)
                reach[block] = np.where(right[-1], np.inf, (rises * right).max(axis=0))
        errors = _own(rise, signal, shape)[1]
        lines = {ALONE: np.median(_own(rise, signal, Shape.plain(1))[1], axis=1)}
        if shape:
            lines[BOTH] = np.median(errors, axis=1)
        lines["95% of pixels are within"] = np.quantile(np.abs(errors), 0.95, axis=1)
        return Match(
            curve, shape, worst, reach, float(np.median(scale[sound])), Leftover(_FILLS[:, 0], lines)
        )


def _own(rise: Floats, signal: Floats, shape: Shape) -> tuple[Floats, Floats]:
    """The curves that give the least fractional errors, and those errors."""
    level = rise + shape(rise)
    lever, short = level**2 / signal, 1 - level / signal
    curve = (lever * short).sum(axis=0) / (lever**2).sum(axis=0)
    return curve, curve * lever - short


def _shared(rise: Floats, signal: Floats) -> Shape:
    """By Gauss-Newton steps, in each of which the pixels' own curves take up what they can."""
    shape = plain = replace(
        Shape.plain(float(np.median(rise[-1]))), reach=float(np.quantile(rise[-1], 0.995))
    )
    for _ in range(_ROUNDS):
        curve, errors = _own(rise, signal, shape)
        sizes = np.abs(errors).max(axis=0)
        usual = sizes <= np.quantile(sizes, _USUAL)
        level, share = rise + shape(rise), rise.clip(max=shape.reach) / shape.unit
        effects = shape.unit * share ** POWERS[:, None, None] * (1 + 2 * curve * level) / signal
        lever = level**2 / signal
        effects -= lever * (effects * lever).sum(axis=1, keepdims=True) / (lever**2).sum(axis=0)
        step = np.linalg.lstsq(
            effects[..., usual].reshape(POWERS.size, -1).T, -errors[:, usual].ravel(), 1e-5
        )[0]
        shape = replace(shape, terms=shape.terms + step)
    before, after = (np.sqrt(np.mean(_own(rise, signal, own)[1][:, usual] ** 2)) for own in (plain, shape))
    return shape if before - after > _WORTHWHILE else plain

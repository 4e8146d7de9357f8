"""Each pixel of one flat, once the remainder that they share is known."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from upramp_model.formats import Floats, Integers, Mask

from ..dark_frames.ramps import Pixels
from .common import SLACKS, Common, Fit, few_of
from .exposures import Corrected, name_of
from .held import HeldFlat, Steps
from .shape import Shape

FILLS = np.linspace(0, 1, 26)
"""The edges of the bins of a ramp's rise, as a share of its top."""


@dataclass(frozen=True)
class Flat:
    """A value for each pixel, in the cube's unit."""

    name: str
    common: Common
    top: Pixels
    """The highest rise."""
    full: Mask
    """The pixel saturated there."""
    light: Pixels
    curve: Pixels
    error: Pixels
    left: Floats
    """(2, 2, bins): with no remainder and with it, the excess signal so far and the signal, by FILLS."""


def _left(steps: Steps, fit: Fit) -> Floats:
    ramps, bend = steps.ramps, fit.bend
    kept = bend.kept & np.isfinite(bend.excess)
    signal, fill = (
        bend.rate * np.diff(ramps.times[ramps.skip :], axis=0),
        ramps.rise[ramps.skip + 1 :] / steps.top,
    )
    so_far = (np.where(kept, part, 0).cumsum(axis=0)[kept] for part in (bend.excess, signal))
    return np.array([np.histogram(fill[kept], FILLS, weights=part)[0] for part in so_far])


def measure_flat(
    flat: Corrected,
    bias: Pixels,
    noise: Pixels,
    good: Mask,
    common: Common,
    shape: Shape,
    tick: Callable[[], object],
) -> Flat:
    curve, error = np.full((2, bias.size), np.nan, np.float32)
    guess, left = 0.0, np.zeros((2, 2, FILLS.size - 1))
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        held = HeldFlat(flat, bias, noise, tick)
        if (lit := np.flatnonzero(good & held.lit)).size:
            steps = held.steps(few_of(lit))
            in_range = steps.usable(common.usable, spills=common.spills)
            fit = Fit.of(shape.added_to(steps.ramps), in_range, common.shot)
            plain = Fit.of(steps.ramps, in_range, common.shot) if shape else fit
            guess, left = np.nan_to_num(fit.curve), np.array([_left(steps, plain), _left(steps, fit)])

        def measure(block: Integers) -> None:
            steps = held.steps(block)
            own, in_range = shape.added_to(steps.ramps), steps.usable(common.usable, spills=common.spills)
            first = own.bend(in_range, guess, SLACKS[1], common.shot).curve
            bend = own.bend(in_range, np.where(np.isnan(first), guess, first), SLACKS[2], common.shot)
            # An error that grew with the pixel's own result would give more weight to the low results.
            own_share = (1 + bend.curve * steps.top) / (1 + guess * steps.top)
            curve[block], error[block] = bend.curve, bend.error / own_share.clip(0.5, 2)

        held.in_blocks(measure, np.flatnonzero(held.lit))
    return Flat(name_of(flat), common, held.top, held.full, held.light, curve, error, left)

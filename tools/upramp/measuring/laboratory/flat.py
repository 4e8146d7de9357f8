"""One flat: first what its pixels have in common, from a sample, and then each pixel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from upramp_model.formats import Integers, Mask

from ..dark_frames.ramps import Pixels, centre_and_noise
from .exposures import Corrected, name_of, read_times
from .lit_ramps import Bend, LitRamps
from .shrinkage import typical

_BLOCK_SAMPLES = 1 << 17
_SAMPLED = 2048
USABLE = (0.97, 0.94, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5)
"""Shares of a ramp's top. The first under which the curve fits is used."""
_KNEE = 0.015
"""How far a typical ramp's last step may be from the curve, as a fraction."""
_SLACKS = (0.3, 0.03, 0)
"""For finding hits with no curve, with the detector's typical one, and with the pixel's own."""
_STEPS_FOR_GAIN = 10
"""With fewer, a curve takes up too much of a ramp's noise."""
_MEDIAN_ERROR = 2.33
"""The fractional error of a variance from the median deviation, times the root of the count."""
_READ_DOUBT = 0.2
"""The share by which the darks' read variance may differ from that in a flat."""
LIT = 20
"""Read-noise sigmas of a rise that is surely light."""


class Common(NamedTuple):
    curve: float
    """NaN if the flat cannot tell."""
    shot: float
    """The variance that a unit of signal brings: one over the gain."""
    usable: float
    shot_error: float = np.inf
    """As a fraction. Infinite if `shot` only follows from the gain that was stated or assumed."""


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


def _last_step_is_off(bend: Bend, seconds: Pixels) -> bool:
    last = len(bend.excess) - 1 - np.isfinite(bend.excess)[::-1].argmax(axis=0)
    shares = bend.excess[last, np.arange(last.size)] / (bend.rate * seconds[last])
    centre, scatter = centre_and_noise(shares)
    return abs(centre) > _KNEE + 4 * scatter / np.sqrt(max(np.isfinite(shares).sum(), 1))


def _common(ramps: LitRamps, shot: float) -> Common:
    (top, _, full), seconds = ramps.climb(), np.diff(ramps.times[ramps.skip :, 0])
    fits = []
    for usable in USABLE:
        in_range = ramps.steps_below(usable, top, full)
        bend = ramps.bend(in_range, 0, _SLACKS[0], shot)
        if not np.isfinite(bend.curve).any():
            return Common(np.nan, shot, usable)
        curve = typical(bend.curve, bend.error)
        bend = ramps.bend(in_range, curve, _SLACKS[1], shot)
        fits.append(not _last_step_is_off(bend, seconds))
        # A knee begins before it shows, so one that was seen is given a margin.
        if all(fits[-2:]):
            break
    if not (fitted := np.isfinite(bend.curve)).any():
        return Common(np.nan, shot, usable)
    # The scatter of the steps gives the photon noise, whatever gain was stated.
    signal, steps = bend.rate * seconds[:, None], np.isfinite(bend.excess).sum(axis=0)
    _, scatter = centre_and_noise((bend.excess / np.sqrt(signal * (1 - 2 / steps))).ravel())
    read = float(np.median((2 * ramps.noise**2 / signal)[:, fitted]))
    error = np.inf
    if scatter**2 > 2 * read and np.median(steps) >= _STEPS_FOR_GAIN:
        shot = scatter**2 - read
        error = (_MEDIAN_ERROR * scatter**2 / np.sqrt(steps.sum()) + _READ_DOUBT * read) / shot
    return Common(typical(bend.curve, bend.error), shot, usable, error)


def measure_flat(
    flat: Corrected, bias: Pixels, noise: Pixels, good: Mask, gain: float, tick: Callable[[], object]
) -> Flat:
    """Holds the whole exposure, since a ramp is judged by where it ends."""
    held, times = flat.hold(tick), read_times(flat)[:, None]

    def ramps(pixels: slice | Integers) -> LitRamps:
        rise = np.multiply(held[:, pixels], flat.gain, dtype=float) - bias[pixels]
        return LitRamps(rise, times, noise[pixels], flat.skip)

    top, light, curve, error = np.empty((4, bias.size), np.float32)
    full = np.empty(bias.size, bool)
    width = _BLOCK_SAMPLES // len(held)
    blocks = [slice(start, start + width) for start in range(0, bias.size, width)]
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        for block in blocks:
            top[block], light[block], full[block] = ramps(block).climb()
        lit = np.flatnonzero(good & (light > LIT * noise))
        common = Common(np.nan, 1 / gain, USABLE[0])
        if lit.size:
            common = _common(ramps(lit[:: lit.size // _SAMPLED | 1]), 1 / gain)
        guess = np.nan_to_num(common.curve)
        for block in blocks:
            own = ramps(block)
            in_range = own.steps_below(common.usable, top[block], full[block])
            first = own.bend(in_range, guess, _SLACKS[1], common.shot).curve
            bend = own.bend(in_range, np.where(np.isnan(first), guess, first), _SLACKS[2], common.shot)
            # An error that grew with the pixel's own result would give more weight to the low results.
            own_share = (1 + bend.curve * top[block]) / (1 + guess * top[block])
            curve[block], error[block] = bend.curve, bend.error / own_share.clip(0.5, 2)
    curve[~(light > LIT * noise)] = np.nan
    return Flat(name_of(flat), common, top, full, light, curve, error)

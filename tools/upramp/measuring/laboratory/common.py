"""What the pixels of one flat have in common, from a sample of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from upramp_model.formats import Integers, Mask

from ..dark_frames.ramps import Pixels, centre_and_noise
from .exposures import Corrected
from .held import HeldFlat, Steps
from .lit_ramps import Bend, LitRamps
from .shape import Evidence, Shape
from .shrinkage import typical

_FEW, _MANY = 2048, 1 << 15
"""Pixels that show how far a flat can be used, and that then show the remainder."""
USABLE = (0.97, 0.94, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5)
"""Shares of a ramp's top. The first under which the response fits is used."""
_SHAPED = 5
"""So many of them are tried with a remainder."""
_KNEE = 0.015
"""How far a typical ramp's last step may be from the response, as a fraction."""
_STEEPEST = 0.25
"""The remainder's slope at the end of a typical ramp. A steeper one is each pixel's own saturation."""
_SPILL = 0.003
"""The share by which steps may change once a neighbour is full."""
SLACKS = (0.3, 0.03, 0)
"""For finding hits with no curve, with the detector's typical one, and with the pixel's own."""
_ROUNDS = 2
_REACHED = 0.995
"""The quantile of the ramps' ends up to which the remainder counts as measured."""
_STEPS_FOR_GAIN = 10
"""With fewer, a curve takes up too much of a ramp's noise."""
_MEDIAN_ERROR = 2.33
"""The fractional error of a variance from the median deviation, times the root of the count."""
_READ_DOUBT = 0.2
"""The share by which the darks' read variance may differ from that in a flat."""


class Common(NamedTuple):
    shot: float
    """The variance that a unit of signal brings: one over the gain."""
    usable: float = USABLE[0]
    shot_error: float = np.inf
    """As a fraction. Infinite if `shot` only follows from the gain that was stated or assumed."""
    spills: bool = False
    """A pixel's steps change once one beside it is full."""
    reach: float = 0
    """The highest rise that was fitted."""
    evidence: Evidence = Evidence.none()


class Fit(NamedTuple):
    bend: Bend
    curve: float
    """The typical one. NaN if the ramps cannot tell."""

    @classmethod
    def of(cls, ramps: LitRamps, in_range: Mask, shot: float) -> "Fit":
        curve = 0.0
        for slack in SLACKS[:2]:
            bend = ramps.bend(in_range, curve, slack, shot)
            if not np.isfinite(bend.curve + bend.error).any():
                return cls(bend, np.nan)
            curve = typical(bend.curve, bend.error)
        return cls(bend, curve)


def few_of(pixels: Integers) -> Integers:
    return pixels[:: pixels.size // _FEW | 1]


def _ends(ramps: LitRamps, bend: Bend) -> Pixels:
    return np.where(bend.kept, ramps.rise[ramps.skip + 1 :], 0).max(axis=0)[np.isfinite(bend.curve)]


def _shaped(ramps: LitRamps, in_range: Mask, shot: float, shape: Shape) -> tuple[Shape, Fit] | None:
    """The remainder that these ramps show, starting from `shape`, and their fit. None if it is not smooth."""
    noise = float(np.median(ramps.noise))
    for attempt in range(_ROUNDS + 1):
        fit = Fit.of(shape.added_to(ramps), in_range, shot)
        if (
            np.isnan(fit.curve)
            or abs(shape.slope(float(np.median(ends := _ends(ramps, fit.bend))))) > _STEEPEST
        ):
            return None
        evidence, reach = Evidence.of(ramps, shape, *fit, shot), float(ends.max())
        better = evidence.shape(shape.unit, reach, noise)
        if attempt == _ROUNDS or not (better or shape):
            break
        shape = better
    return None if evidence.is_rough(shape, reach, noise) else (shape, fit)


def _shares(ramps: LitRamps, bend: Bend) -> Pixels:
    """Of every step, in range or not: how far it is from the fit, as a fraction."""
    rise, seconds = ramps.rise[ramps.skip :], np.diff(ramps.times[ramps.skip :], axis=0)
    return np.diff(rise, axis=0) * (1 + bend.curve * (rise[1:] + rise[:-1])) / (bend.rate * seconds) - 1


def _last_step_is_off(shares: Pixels, in_range: Mask) -> bool:
    last = len(shares) - 1 - in_range[::-1].argmax(axis=0)
    shares = shares[last, np.arange(last.size)]
    centre, scatter = centre_and_noise(shares)
    return abs(centre) > _KNEE + 4 * scatter / np.sqrt(max(np.isfinite(shares).sum(), 1))


def _spills(shares: Pixels, beside_full: Mask) -> bool:
    # The steps of a pixel share the error of its curve, so each pixel counts once.
    means = np.where(beside_full, shares.clip(-0.5, 0.5), 0).sum(axis=0) / beside_full.sum(axis=0)
    means = means[np.isfinite(means)]
    return means.size > 1 and abs(means.mean()) > max(_SPILL, 3 * means.std() / np.sqrt(means.size))


def _photon_noise(ramps: LitRamps, bend: Bend, shot: float) -> tuple[float, float]:
    """`shot` and its error from the scatter of the steps, whatever gain was stated."""
    signal = bend.rate * np.diff(ramps.times[ramps.skip :], axis=0)
    steps = np.isfinite(bend.excess).sum(axis=0)
    _, scatter = centre_and_noise((bend.excess / np.sqrt(signal * (1 - 2 / steps))).ravel())
    read = float(np.median((2 * ramps.noise**2 / signal)[:, np.isfinite(bend.curve)]))
    if not (scatter**2 > 2 * read and np.median(steps) >= _STEPS_FOR_GAIN):
        return shot, np.inf
    shot = scatter**2 - read
    return shot, (_MEDIAN_ERROR * scatter**2 / np.sqrt(steps.sum()) + _READ_DOUBT * read) / shot


def _judge(steps: Steps, shot: float, plain: Shape, *, shaped: bool) -> tuple[Common, Shape, float] | None:
    """Also gives the sample's own remainder, if it is to be `shaped`, and its typical curve.

    None if no smooth remainder holds to near the top. One that followed a knee would ripple below it.
    """
    ramps, fits = steps.ramps, []
    for usable in USABLE[: _SHAPED if shaped else None]:
        own, clean = (steps.usable(usable, spills=spills) for spills in (False, True))
        found = _shaped(ramps, clean, shot, plain) if shaped else (plain, Fit.of(ramps, clean, shot))
        if not found:
            fits.append(False)
            continue
        shape, fit = found
        if np.isnan(fit.curve):
            return Common(shot, usable, spills=True), plain, np.nan
        shares = _shares(shape.added_to(ramps), fit.bend)
        # Only a ramp that no neighbour cut short shows the top of its well.
        whole = (own == clean).all(axis=0)
        fits.append(not _last_step_is_off(shares[:, whole], own[:, whole]))
        # A knee begins before it shows, so one that was seen is given a margin.
        if all(fits[-2:]):
            break
    if shaped and not all(fits[-2:]):
        return None
    shot, error = _photon_noise(ramps, fit.bend, shot)
    spills = _spills(shares, own & ~clean)
    if shape and not spills:
        shape, fit = _shaped(ramps, own, shot, shape) or (shape, fit)
    return Common(shot, usable, error, spills), shape, fit.curve


def measure_common(
    flat: Corrected,
    bias: Pixels,
    noise: Pixels,
    good: Mask,
    shot: float,
    unit: float,
    tick: Callable[[], object],
) -> Common:
    """`unit` is that of the Shape, and the same for all the flats of a detector."""
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        held = HeldFlat(flat, bias, noise, tick, _MANY)
        if not (lit := np.flatnonzero(good & held.lit)).size:
            return Common(shot)
        few, plain = held.steps(few_of(lit)), Shape.plain(unit)
        smooth = _judge(few, shot, plain, shaped=True)
        judged = smooth or _judge(few, shot, plain, shaped=False)
        assert judged
        common, shape, curve = judged
        if np.isnan(curve):
            return common

        def examine(block: Integers) -> tuple[Evidence, list[float]]:
            steps = held.steps(block)
            in_range = steps.usable(common.usable, spills=common.spills)
            bend = shape.added_to(steps.ramps).bend(in_range, curve, SLACKS[1], common.shot)
            own = Evidence.of(steps.ramps, shape, bend, curve, common.shot) if smooth else Evidence.none()
            return own, _ends(steps.ramps, bend).tolist()

        found = held.in_blocks(examine, lit)
        evidence = sum((own for own, _ in found), Evidence.none())
    ends = [end for _, own in found for end in own]
    return common._replace(reach=float(np.quantile(ends or [0], _REACHED)), evidence=evidence)

"""From the detectors' measurements to maps that `run` takes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from upramp_model.formats import SAMPLE

from ...cube.scale import Scale
from ...fitting.calibrated import scale_for
from ...products.calibration.maps import Maps
from ...products.calibration.remainder import Remainder
from ...products.calibration.unfit import without_misfits
from ..dark_frames.bad_pixels import Fault
from .detector import MeasuredDetector
from .layout import FrameLayout

_OVERSHOOT = 0.1
"""Of the span from bias to ceiling: how far a cube's values may lie beyond either."""
_POINTS = 257
"""Of a remainder."""

Planes = dict[str, NDArray[Any]]


def _stacked(measured: Sequence[MeasuredDetector], sign: int) -> Planes:
    """A detector that lacks a plane which another has gets the value that changes nothing."""
    kinds: dict[str, tuple[list[Any], int, float]] = {
        "BIAS": ([own.bias for own in measured], sign, np.nan),
        "READ_NOISE": ([own.noise for own in measured], 1, np.nan),
        "CEILING": ([own.ceiling for own in measured], sign, np.inf),
        "CURVE": ([own.curve for own in measured], 1, 0),
        "REACH": ([own.reach for own in measured], 1, np.inf),
    }
    size = measured[0].bad.size
    return {
        name: factor
        * np.array([np.full(size, neutral) if own is None else own for own in planes], np.float32)
        for name, (planes, factor, neutral) in kinds.items()
        if any(own is not None for own in planes)
    }


def _remainder(measured: Sequence[MeasuredDetector]) -> Remainder | None:
    if not (reaches := [own.shape.reach for own in measured if own.shape]):
        return None
    step = float(f"{max(reaches) / (_POINTS - 1):.4g}")
    rises = step * np.arange(_POINTS, dtype=float)
    return Remainder(step, np.array([own.shape(rises) if own.shape else 0 * rises for own in measured]))


def _scale(planes: Planes, whole: bool, noise: float) -> Scale:
    """What `run` would make of a cube that spans these levels."""
    levels = [planes[name][np.isfinite(planes[name])] for name in ("BIAS", "CEILING") if name in planes]
    levels = [own for own in levels if own.size]
    if (whole or not levels) and all(0 <= np.median(own) <= SAMPLE.max for own in levels):
        return Scale()
    low, high = min(float(own.min()) for own in levels), max(float(own.max()) for own in levels)
    # Without a ceiling the span is not known, and any that holds the biases will do.
    span = max(high - low, noise)
    return Scale((1 + 2 * _OVERSHOOT) * span / SAMPLE.max, low - _OVERSHOOT * span)


def assemble(
    measured: Sequence[MeasuredDetector], layout: FrameLayout, header: fits.Header, *, invert: bool
) -> Maps:
    planes, bad = _stacked(measured, -1 if invert else 1), np.array([own.bad for own in measured])
    for plane in planes.values():
        undefined = np.isnan(plane)
        bad[undefined] |= Fault.UNDEFINED.value
        plane[undefined] = np.median(plane[~undefined])
    noise = float(np.median(planes.get("READ_NOISE", 1)))
    scale = _scale(planes, all(own.whole for own in measured), noise)
    if scale.identity:
        # A pixel that sits on a rail has a mean a little beyond it, once its dark current is off.
        for name in planes.keys() & {"BIAS", "CEILING"}:
            np.clip(planes[name], 0, SAMPLE.max, out=planes[name])
    shape = (len(measured), *layout.shape) if len(measured) > 1 else layout.shape
    planes["BAD"] = bad
    telegraph = np.array(
        [0 * own.bad if own.telegraph is None else own.telegraph for own in measured], np.uint8
    )
    telegraph[bad > 0] = 0
    if telegraph.any():
        planes["TELEGRAPH"] = telegraph
    planes = {name: plane.reshape(shape) for name, plane in planes.items()}
    maps = Maps(
        planes=planes,
        response=_remainder(measured),
        readout=layout.readout,
        odd_even=layout.odd_even,
        header=header,
    )
    scale = scale_for(scale, maps, invert, noise)
    return without_misfits(maps, scale, invert=invert)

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
from ...products.calibration.unfit import without_misfits
from ..dark_frames.bad_pixels import Fault
from .detector import MeasuredDetector
from .layout import FrameLayout

_OVERSHOOT = 0.1
"""Of the span from bias to ceiling: how far a cube's values may lie beyond either."""

Planes = dict[str, NDArray[Any]]


def _stacked(measured: Sequence[MeasuredDetector], sign: int) -> Planes:
    """A detector that lacks a plane which another has gets the value that changes nothing."""
    kinds: dict[str, tuple[list[Any], int, float]] = {
        "BIAS": ([own.bias for own in measured], sign, np.nan),
        "READ_NOISE": ([own.noise for own in measured], 1, np.nan),
        "CEILING": ([own.ceiling for own in measured], sign, np.inf),
        "CURVE": ([own.curve for own in measured], 1, 0),
    }
    size = measured[0].bad.size
    return {
        name: factor
        * np.array([np.full(size, neutral) if own is None else own for own in planes], np.float32)
        for name, (planes, factor, neutral) in kinds.items()
        if any(own is not None for own in planes)
    }


def _scale(planes: Planes, whole: bool) -> Scale:
    """What `run` would make of a cube that spans these levels."""
    levels = [planes[name][np.isfinite(planes[name])] for name in ("BIAS", "CEILING") if name in planes]
    if whole and all(0 <= np.median(own) <= SAMPLE.max for own in levels):
        return Scale()
    low, high = min(float(own.min()) for own in levels), max(float(own.max()) for own in levels)
    # Without a ceiling the span is not known, and any that holds the biases will do.
    span = max(high - low, float(np.median(planes["READ_NOISE"])))
    return Scale((1 + 2 * _OVERSHOOT) * span / SAMPLE.max, low - _OVERSHOOT * span)


def assemble(
    measured: Sequence[MeasuredDetector], layout: FrameLayout, header: fits.Header, *, invert: bool
) -> Maps:
    planes, bad = _stacked(measured, -1 if invert else 1), np.array([own.bad for own in measured])
    for plane in planes.values():
        undefined = np.isnan(plane)
        bad[undefined] |= Fault.UNDEFINED.value
        plane[undefined] = np.median(plane[~undefined])
    scale = _scale(planes, all(own.whole for own in measured))
    if scale.identity:
        # A pixel that sits on a rail has a mean a little beyond it, once its dark current is off.
        for name in planes.keys() & {"BIAS", "CEILING"}:
            np.clip(planes[name], 0, SAMPLE.max, out=planes[name])
    shape = (len(measured), *layout.shape) if len(measured) > 1 else layout.shape
    planes = {name: plane.reshape(shape) for name, plane in (planes | {"BAD": bad}).items()}
    maps = Maps(planes=planes, border=layout.border, outputs=layout.outputs, header=header)
    scale = scale_for(scale, maps, invert, float(np.median(planes["READ_NOISE"])))
    return without_misfits(maps, scale, invert=invert)

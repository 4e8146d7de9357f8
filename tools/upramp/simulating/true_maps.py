"""The calibration of a simulated detector, from what the simulator knows of it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from upramp_model.calibration.formats import REMAINDER
from upramp_model.formats import ROUNDING_VARIANCE, SAMPLE
from upramp_sim.instrument import Instrument
from upramp_sim.instrument.description import CEILING_MARGIN
from upramp_sim.instrument.flaws import Flaws
from upramp_sim.instrument.noise import Noise, ReadNoise, picture_frame
from upramp_sim.instrument.pixels import REFERENCE_NOISE, PixelArray, bent

from ..cube.scale import Scale
from ..fitting.reference_correction import ReferenceCorrection
from ..products.calibration.maps import Maps
from ..products.calibration.remainder import Remainder
from ..products.calibration.unfit import without_misfits

_RESPONSE_POINTS = 513
_TRIED_SAMPLES = 1 << 21
_TRIED_READS = (4, 256)
"""The least and most reads of noise that are put through the correction."""


def _odd_even(flaws: Flaws, size: int) -> bool | None:
    return True if flaws.column_drift and flaws.readout.can_part_columns((size, size)) else None


@lru_cache(maxsize=8)
def _shared_variance(noise: Noise, flaws: Flaws, gain: float, size: int) -> float:
    """In DN^2: what the correction leaves of the noise that pixels share, and adds of the references' own."""
    if not flaws.border:
        return (replace(noise, white_noise=0, picture_frame_noise=0).total / gain) ** 2
    active, rng = flaws.active(size), np.random.default_rng(0)
    white = np.where(active, 0, REFERENCE_NOISE * math.exp(flaws.noise_spread**2)).astype(np.float32)
    readout = ReadNoise(replace(noise, picture_frame_noise=0), size, flaws, white)
    levels = ReferenceCorrection(np.zeros_like(active), flaws.readout, _odd_even(flaws, size)).exposure()
    left = []
    for _ in range(np.clip(_TRIED_SAMPLES // size**2, *_TRIED_READS)):
        frame = readout.draw(rng).ravel() / gain
        left.append(np.mean(np.nan_to_num(frame - levels(frame))[active.ravel()] ** 2))
    return float(np.mean(left))


def true_planes(instrument: Instrument, array: PixelArray) -> dict[str, NDArray[Any]]:
    """For an instrument that is `sized` to the array."""
    detector, noise, size = instrument.detector, instrument.noise, len(array.active)
    gain = detector.gain
    frame = noise.picture_frame_noise * picture_frame(size) * array.active
    variance = ((noise.white_noise * array.white) ** 2 + frame**2) / gain**2 + ROUNDING_VARIANCE
    read_noise = np.sqrt(variance + _shared_variance(noise, instrument.flaws, gain, size))
    # The ceiling meets the raw sample, so it must allow for all the noise.
    wander = np.hypot(read_noise, math.hypot(noise.total, instrument.flaws.drift) / gain)
    # A lone full pixel shows part of its rise in its neighbours, and so stops short of its own well.
    alone = array.level(array.well)
    lowest = alone - (1 - instrument.crosstalk.kept) * (alone - array.offset) - array.telegraph_step / 2
    full = detector.bias + lowest / gain
    planes = {
        "BIAS": (detector.bias + array.offset / gain).clip(0, SAMPLE.max),
        "READ_NOISE": read_noise,
        "CEILING": (full - CEILING_MARGIN * wander).clip(0, SAMPLE.max),
    }
    if array.curve is not None:
        planes["CURVE"] = array.curve * gain
    masks = {"BAD": array.bad} | (
        {"TELEGRAPH": array.telegraph} if instrument.flaws.telegraph_fraction else {}
    )
    return {name: plane.astype(np.float32) for name, plane in planes.items()} | masks


def _true_response(instrument: Instrument) -> Remainder | None:
    """What undoes the bend, up to the deepest well or as far as the core's table can hold it."""
    detector, flaws = instrument.detector, instrument.flaws
    if not flaws.bend:
        return None
    straight = np.linspace(0, (1 + flaws.well_spread) * detector.full_well, _RESPONSE_POINTS)
    shown = np.asarray(bent(straight, detector, flaws)) / detector.gain
    lost = straight / detector.gain - shown
    rises = np.linspace(0, shown[lost < REMAINDER.max].max(), _RESPONSE_POINTS)
    return Remainder(float(rises[1]), np.interp(rises, shown, lost)[None])


def true_maps(instrument: Instrument, detectors: Sequence[dict[str, NDArray[Any]]]) -> Maps:
    """From the `true_planes` of each detector."""
    planes = {name: np.stack([own[name] for own in detectors]) for name in detectors[0]}
    maps = Maps(
        planes=planes if len(detectors) > 1 else detectors[0],
        response=_true_response(instrument),
        readout=instrument.flaws.readout,
        odd_even=_odd_even(instrument.flaws, len(detectors[0]["BAD"])),
        header=fits.Header([("ORIGIN", "upramp simulate")]),
        name="the simulated detector's calibration",
    )
    return without_misfits(maps, Scale())

"""The detector to study: what the flags and the instrument file say, and the simulator's defaults."""

import logging
from bisect import bisect_left
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from upramp_model import SettingError
from upramp_sim.instrument import Instrument

from ...products.calibration.maps import Maps
from ...settings import Given, flag_of
from ...settings.simulated import make_instrument

log = logging.getLogger(__name__)

SIZE = 128
LEAST_SIZE = 16
_TRAITS = ("frame_time", "gain", "read_noise")


def choose_subject(given: Given, settings: dict[str, Any], size: int) -> tuple[Instrument, int]:
    """The instrument, and the side of its simulated frames. `settings` are the simulator's.

    A file describes the whole detector, and the study's frames are smaller. So the file's size and outputs
    count only where they suit those frames.
    """
    if "calibration" in given.values:
        settings = {"border": max(Maps.read(given.values["calibration"]).readout.border) or None} | settings
    layouts = [(size, settings)]
    if "size" in given.from_file:
        layouts = [(side, settings) for side in (size, SIZE) if LEAST_SIZE <= side <= SIZE]
    if "outputs" in given.from_file:
        layouts = [(side, own) for side, _ in layouts for own in (settings, settings | {"outputs": None})]
    for side, own in layouts[:-1]:
        with suppress(SettingError):
            return _usable(given, own, side), side
    side, own = layouts[-1]
    return _usable(given, own, side), side


def _usable(given: Given, settings: dict[str, Any], size: int) -> Instrument:
    instrument = make_instrument(settings)
    if "ceiling" in given.keys:
        instrument = _filling_at(instrument, float(np.min(given.keys["ceiling"])))
    if not instrument.cosmic_rays.hit_rate:
        raise SettingError("with a hit rate of 0 every flag is false, so there is no threshold to tune")
    if instrument.ceiling <= instrument.detector.bias:
        raise SettingError("the full well leaves no room above the bias and the read noise")
    instrument.flaws.strip_width(size)
    try:
        instrument.flaws.strip_width(size // 2)
    except SettingError as error:
        raise SettingError(f"some of the study's frames are of half the size, and {error}") from error
    return instrument


def _filling_at(instrument: Instrument, ceiling: float) -> Instrument:
    """With the least full well that gives this ceiling."""

    def with_well(well: float) -> Instrument:
        return replace(instrument, detector=replace(instrument.detector, full_well=well))

    if ceiling <= instrument.detector.bias:
        raise SettingError(f"a ceiling of {ceiling:g} is not above the bias of {instrument.detector.bias:g}")
    if instrument.ceiling == ceiling:
        return instrument
    low, high = 1, int(instrument.detector.settings()["full_well"].most)
    target = min(ceiling, with_well(high).ceiling)
    return with_well(bisect_left(range(high), target, low, key=lambda well: with_well(well).ceiling))


def say_what_is_assumed(given: Given, instrument: Instrument) -> None:
    """To one who has measured a detector, and may take the study for one of it."""
    values = given.values
    if not (given.path or "spectrum" in values):
        return
    used = (instrument.detector.frame_time, instrument.detector.gain, instrument.noise.total)
    known = values.keys() | ({"read_noise"} if values.keys() & instrument.noise.settings().keys() else set())
    if assumed := [f"{flag_of(n)} {v:.3g}" for n, v in zip(_TRAITS, used, strict=True) if n not in known]:
        remedy = f"add yours to {given.path}" if given.path else "give --instrument the file that darks wrote"
        log.warning(f"the study took the simulator's {' '.join(assumed)}; {remedy}")

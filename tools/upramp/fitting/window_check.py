"""`upramp check`: refit the diagnostic window on the ground, and compare with what the core sent."""

import logging
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from upramp_model import (
    Build,
    Calibration,
    Correction,
    Flag,
    SettingError,
    Settings,
    UprampError,
    Window,
)
from upramp_model.calibration.front_end import corrected
from upramp_model.calibration.words import Words, has_parity, make_words
from upramp_model.formats import SAMPLE, SLOPE, Floats, Integers, Mask

from ..files.output import PathLike
from ..products.calibration.maps import Maps
from ..products.doubts.of_result import warn_of_result
from ..products.reach import Reach
from ..products.result import Result
from ..products.telemetry.rounding import most_moved
from ..settings import SETTINGS, InstrumentFile, takes_settings
from .keywords import window_encoder, window_settings
from .window_damage import Sent, WindowFlip, find_flips
from .window_edges import beyond_refit
from .window_refit import refit_window

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class WindowCheck:
    pixels: int
    """Compared: all but those that `no_data` and `beyond_refit` count."""
    mismatches: int
    """Pixels whose slope, flags or read count are not what the model makes of the window's samples."""
    largest_difference: float
    """Between an unflagged on-board slope and `numpy.polyfit` of the same reads, in samples per read."""
    tolerance: float = 0
    """What `pack --quantize` may have moved a slope by, in the same unit."""
    no_data: int = 0
    """Pixels left out for NaN samples, lost packets or an upset."""
    beyond_refit: int = 0
    """Pixels left out because they may have heard a neighbour whose reads the window does not hold."""
    flips: tuple[WindowFlip, ...] = ()
    """Flips in the window that would explain a difference. What a `certain` one explains is no mismatch."""


@takes_settings(
    calibration=SETTINGS["calibration"].but(meaning="Also check that the window's words are this file's.")
)
def check(
    result: Result | PathLike, *, instrument: InstrumentFile = None, calibration: PathLike | None = None
) -> WindowCheck:
    """Check a result, or a result file, against its own diagnostic window.

    A calibrated result holds all that this needs. With `calibration`, its words are checked too.
    Signs that the slopes are wrong although they match, such as lit reference pixels, get a notice.
    """
    if not isinstance(result, Result):
        result = Result.read(result)
    if result.window is None:
        raise UprampError("this result has no diagnostic window")
    try:
        settings, build = window_settings(result)
        x, y = result.header["WINDOWX"], result.header["WINDOWY"]
        ramps = result.window.reshape(-1, settings.reads, settings.pixels)
        slope, flags, nreads = (
            plane[..., y : y + Window.ROWS, x : x + Window.COLUMNS].reshape(len(ramps), settings.pixels)
            for plane in (result.slope_raw, result.flags, result.nreads)
        )
        loaded, levels = _calibrations(result, settings, len(ramps), build)
        if maps := None if calibration is None else Maps.read(calibration):
            _compare_words(result, maps)
    except SettingError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise UprampError(f"the result's header does not describe its window: {error}") from error

    warn_of_result(result, maps)
    if maps and (count := np.count_nonzero(result.with_noise_of(maps).suspect & ~result.suspect)):
        log.warning(
            f"{maps.name} makes {count:,} slopes SUSPECT for causes that this result does not show; "
            "unpack it again with --calibration"
        )
    refits = [_refit(*exposure, build) for exposure in zip(ramps, levels, loaded, strict=True)]
    ground, fitted = (np.array(part) for part in zip(*refits, strict=True))
    tolerance = most_moved(result.header)
    sent = Sent(slope, flags, nreads, tolerance)
    lost_reads = _lost_reads(result, ramps)
    has_data = ~(_no_result(flags, nreads) | lost_reads)
    compared = has_data & ~_beyond_refit(result, ground["flags"], lost_reads)
    wrong = compared & ~sent.agrees(ground)
    flips = find_flips(sent, compared, wrong, list(zip(ramps, levels, loaded, strict=True)), build)
    damaged = np.zeros_like(wrong)
    for flip in flips:
        damaged[flip.exposure, list(flip.explains)] |= flip.certain
    whole = compared & ~damaged & (flags == 0) & (nreads == settings.reads - settings.skip)
    return WindowCheck(
        pixels=int(compared.sum()),
        mismatches=int((wrong & ~damaged).sum()),
        largest_difference=float(_from_polyfit(fitted[:, settings.skip :], slope, whole).max(initial=0)),
        tolerance=tolerance * SLOPE.lsb,
        no_data=int((~has_data).sum()),
        beyond_refit=int((has_data & ~compared).sum()),
        flips=flips,
    )


def _no_result(flags: Integers, nreads: Integers) -> Mask:
    blank = (flags & ~np.uint8(Flag.REFERENCE) == Flag.SUR_ERROR) & (nreads == 0)
    return blank | (flags & Flag.UPSET.value != 0)


def _lost_reads(result: Result, ramps: Integers) -> Mask:
    """Pixels of the window of which telemetry lost a sample or the word. It leaves those as 0."""
    lost = (np.count_nonzero(ramps, axis=1) < ramps.shape[1]) & ("LOSTWIN" in result.header)
    if result.window_words is not None:
        lost |= ~has_parity(result.window_words).reshape(lost.shape)
    return lost


def _beyond_refit(result: Result, refit_flags: NDArray[np.uint8], lost_reads: Mask) -> Mask:
    frame, corner = result.flags.shape[-2:], (result.header["WINDOWX"], result.header["WINDOWY"])
    if not (reach := Reach.of(result.header, frame)):
        return np.zeros_like(lost_reads)
    frames = (plane.reshape(-1, *frame) for plane in (result.flags, _no_result(result.flags, result.nreads)))
    windows = (plane.reshape(-1, Window.ROWS, Window.COLUMNS) for plane in (refit_flags, lost_reads))
    each = [beyond_refit(reach, corner, *own) for own in zip(*frames, *windows, strict=True)]
    return np.reshape(each, lost_reads.shape)


def _calibrations(
    result: Result, settings: Settings, count: int, build: Build
) -> tuple[list[Settings], Integers]:
    """Each exposure's settings, and the levels of its samples."""
    shape = (count, settings.reads, settings.pixels)
    each = [
        replace(settings, ceiling=result.header.get(f"Q_CEIL{n}", settings.ceiling)) for n in range(count)
    ]
    if not build.calibrated:
        return each, np.zeros(shape, np.int16)
    if result.window_words is None or result.window_levels is None:
        raise UprampError("this result is calibrated, but has no WINDOW_LEVELS and WINDOW_WORDS")
    # Telemetry leaves a word that was lost as 0.
    words: Words = np.where(has_parity(result.window_words), result.window_words, make_words(window=1))
    corrections = Correction(result.header["CALSTEPS"])
    calibrations = [Calibration(words=own, corrections=corrections) for own in words.reshape(count, 1, -1)]
    loaded = [replace(own, calibration=words) for own, words in zip(each, calibrations, strict=True)]
    return loaded, result.window_levels.reshape(shape)


def _compare_words(result: Result, maps: Maps) -> None:
    assert result.window_words is not None
    encoder, kept = window_encoder(result, maps), result.window_words.reshape(-1, Window.ROWS, Window.COLUMNS)
    for exposure, words in enumerate(kept):
        if count := np.count_nonzero(has_parity(words) & (words != encoder.window_words(exposure))):
            raise UprampError(f"{count} of the window's calibration words are not those of {maps.name}")


def _refit(
    ramp: Integers, levels: Integers, settings: Settings, build: Build
) -> tuple[NDArray[np.void], Integers]:
    """The model's results, and the samples that its estimator took."""
    fitted: Integers = (SAMPLE.max - ramp if settings.invert else ramp).astype(np.int32)
    if settings.calibration:
        fitted = corrected(fitted, levels, settings.calibration)
    return refit_window(ramp, levels, settings, build), fitted


def _from_polyfit(ramps: Integers, slope: Integers, clean: Mask) -> Floats:
    if not clean.any():
        return np.empty(0)
    lines = np.polyfit(np.arange(ramps.shape[1]), ramps.swapaxes(0, 1)[:, clean], 1)
    return np.abs(lines[0] - slope[clean] * SLOPE.lsb)

"""`upramp check`: refit the diagnostic window on the ground, and compare with what the core sent."""

from dataclasses import dataclass

import numpy as np

from upramp_model import Flag, SettingError, UprampError, Window, fit
from upramp_model.formats import SAMPLE, SLOPE, Floats, Integers, Mask

from .fitting.keywords import window_settings
from .output import PathLike
from .result import Result


@dataclass(frozen=True)
class WindowCheck:
    pixels: int
    """Compared. Those that have no data, such as NaN samples or lost packets, are left out."""
    mismatches: int
    """Pixels whose slope, flags or read count are not what the model makes of the window's samples."""
    largest_difference: float
    """Between an unflagged on-board slope and `numpy.polyfit` of the same reads, in samples per read."""


def check(result: Result | PathLike) -> WindowCheck:
    """Check a result, or a result file, against its own diagnostic window."""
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
    except SettingError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise UprampError(f"the result's header does not describe its window: {error}") from error

    ground = np.concatenate([fit(exposure, settings, build).results for exposure in ramps])
    agrees = (slope == ground["slope"]) & (flags == ground["flags"]) & (nreads == ground["nreads"])
    has_data = (flags != Flag.SUR_ERROR) | (nreads != 0)
    fitted = SAMPLE.max - ramps if settings.invert else ramps
    difference = _from_polyfit(fitted[:, settings.skip :], slope, flags == 0)
    return WindowCheck(int(has_data.sum()), int((has_data & ~agrees).sum()), float(difference.max(initial=0)))


def _from_polyfit(ramps: Integers, slope: Integers, clean: Mask) -> Floats:
    if not clean.any():
        return np.empty(0)
    lines = np.polyfit(np.arange(ramps.shape[1]), ramps.swapaxes(0, 1)[:, clean], 1)
    return np.abs(lines[0] - slope[clean] * SLOPE.lsb)

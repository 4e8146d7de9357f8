"""The checks that a result alone allows, for `check` and `unpack`: in flight there is no cube."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from upramp_model import UprampError, Window
from upramp_model.calibration.formats import LOST
from upramp_model.formats import SAMPLE

from ...files.cards import as_number, value
from ..calibration.maps import Maps
from ..result import Result
from .calibration_file import warn_of_calibration
from .evidence import LAST_READS, LEAST_PIXELS, Evidence, Fit, SampledRamps, may_fill
from .findings import Findings


def _exposures(result: Result, fit: Fit) -> Iterator[Evidence]:
    for index in np.ndindex(result.flags.shape[:-2]):
        ramps, ends = _window(result, fit, index)
        yield Evidence(
            fit=fit,
            slope_raw=result.slope_raw[index],
            flags=result.flags[index],
            nreads=result.nreads[index],
            ramps=ramps,
            ends=ends,
        )


def _window(
    result: Result, fit: Fit, index: tuple[int, ...]
) -> tuple[SampledRamps | None, NDArray[Any] | None]:
    if result.window is None:
        return None, None
    x, y = result.header["WINDOWX"], result.header["WINDOWY"]
    place: tuple[Any, ...] = (*index, slice(y, y + Window.ROWS), slice(x, x + Window.COLUMNS))
    flags, raw = result.flags[place], result.window[index][fit.skip :]
    levels = np.zeros(raw.shape) if result.window_levels is None else result.window_levels[index][fit.skip :]
    # Telemetry leaves a sample or a level that was lost as 0.
    whole = (levels != LOST).all(axis=0)
    if "LOSTWIN" in result.header:
        whole &= raw.all(axis=0) & (levels.any(axis=0) | (result.window_levels is None))
    raw = SAMPLE.max - raw if fit.invert else raw
    bright = may_fill(result.slope_raw[place], flags, result.nreads[place], fit)
    used = whole & SampledRamps.suit(flags, result.nreads[place])
    return (
        SampledRamps(raw[:, used].astype(float), levels[:, used].astype(float))
        if used.sum() >= LEAST_PIXELS
        else None,
        raw[-LAST_READS:, whole & bright] if len(raw) >= LAST_READS else None,
    )


def warn_of_result(result: Result, maps: Maps | None = None, name: str = "") -> None:
    """`maps` are checked too, if it was fitted with them. `name` tells it from other results."""
    header = result.header
    try:
        fit = Fit(header)
        exposures = list(_exposures(result, fit))
        own = maps if maps and maps.checksum == value(header, "CALSUM") else None
        readout = fit.readout
        if not fit.knows_border:
            readout = replace(readout, border=max(seen.border for seen in exposures))
        name_of_file = str(value(header, "CALFILE", "the calibration"))
        maps = result.calibration_as_used(own) if own else Maps(planes={}, readout=readout, name=name_of_file)
        readout.check(result.flags.shape[-2:])
    except (KeyError, TypeError, ValueError, IndexError, ZeroDivisionError, UprampError):
        # A header that was lost or does not describe the fit is reported by the commands themselves.
        return
    warn_of_calibration(
        maps, header, {}, as_number(value(header, "GAIN")), value(header, "GAINFROM", "header")
    )
    findings = Findings(len(exposures), name)
    for exposure, seen in enumerate(exposures):
        findings.examine(exposure, seen)
    findings.warn()

"""SUSPECT: the causes for doubt in particular slopes, worked out on the ground.

A new cause is a bit of `Suspect`, and a line of `CAUSES` that finds its pixels.
"""

import enum
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from upramp_model import Flag, UprampError
from upramp_model.formats import SLOPE, Integers, Mask

from .calibration.encoding import too_quiet
from .calibration.maps import Maps
from .doubts.evidence import Evidence, Fit
from .doubts.outputs import after_output_steps
from .doubts.references import rows_after_jumps
from .reach import SPILL_RADIUS, Reach, around, speakers

Suspects = NDArray[np.uint16]


class Suspect(enum.IntFlag):
    """Why a slope may be wrong by more than its ERR, although the core did not flag it for that."""

    NEAR_HIT = 1
    NEAR_FULL = 2
    NEAR_LOST = 4
    REFERENCE_JUMP = 8
    FILLED = 16
    CLIPPED = 32
    TELEGRAPH = 64
    BEYOND_REACH = 128
    LOW_NOISE = 256


@dataclass(frozen=True, kw_only=True)
class Known:
    """What the ground has of a result."""

    slope_raw: Integers
    flags: NDArray[np.uint8]
    nreads: Integers
    header: fits.Header
    maps: Maps | None = None
    """The calibration that it was fitted with, if that is at hand."""

    def unprotected(self, pixels: Mask, radius: int) -> Mask:
        """Within `radius` of one of `pixels`, where the neighbour stage could not help."""
        reach = Reach.of(self.header, self.flags.shape)
        return reach.cut_off(pixels, radius) if reach else around(pixels, radius)


def _near_lost(known: Known) -> Mask:
    """An upset pixel stops speaking. One lost in telemetry spoke on board, but may have been hit or full."""
    near = around(speakers(known.flags, Flag.UPSET), 1)
    if "LOSTPIX" in known.header:
        lost = (known.flags == Flag.SUR_ERROR) & (known.nreads == 0)
        near |= known.unprotected(lost, SPILL_RADIUS)
    return near


def _by_exposure(known: Known, find: Callable[[Evidence], Mask]) -> Mask:
    """`find` gives a mask that broadcasts to the turned frame of one exposure."""
    found = np.zeros(known.flags.shape, bool)
    # A header that does not describe the fit leaves nothing to judge by.
    with suppress(KeyError, TypeError, ValueError, ZeroDivisionError, UprampError):
        if "CALSTEPS" in known.header:
            fit = Fit(known.header)
            for index in np.ndindex(found.shape[:-2]):
                planes = {name: getattr(known, name)[index] for name in ("slope_raw", "flags", "nreads")}
                fit.readout.turned(found[index])[:] = find(Evidence(fit=fit, ramps=None, ends=None, **planes))
    return found


def _near_hit(known: Known) -> Mask:
    """The stage takes the sample of a pixel that hears a hit for its level, even if that sample is wrong."""
    hits = speakers(known.flags, Flag.TRANSIENT)
    return known.unprotected(hits, 1) | around(hits & _by_exposure(known, after_output_steps), 1)


def _after_jumps(known: Known) -> Mask:
    return _by_exposure(known, lambda seen: rows_after_jumps(seen)[:, None])


def _telegraph(known: Known) -> Mask | None:
    if not known.maps or (plane := known.maps.planes.get("TELEGRAPH")) is None:
        return None
    return _fitting(plane, known) != 0


def _beyond_reach(known: Known) -> Mask | None:
    """The slope, kept up from the reset to the last read of the fit, passes the signal at REACH."""
    if not known.maps or (signal := known.maps.signal_at_reach()) is None:
        return None
    header = known.header
    reads = np.where(known.flags & Flag.OVERFLOW.value, known.nreads + header["SKIP"], header["READS"])
    return known.slope_raw * (SLOPE.lsb * header["DNSTEP"]) * reads > _fitting(signal, known)


def _low_noise(known: Known) -> Mask | None:
    if not known.maps or (quiet := too_quiet(known.maps)) is None:
        return None
    return _fitting(quiet, known)


def _fitting(plane: NDArray[Any], known: Known) -> NDArray[Any]:
    return plane[0] if plane.ndim > known.flags.ndim else plane


CAUSES: dict[Suspect, Callable[[Known], Mask | None]] = {
    Suspect.NEAR_HIT: _near_hit,
    Suspect.NEAR_FULL: lambda known: known.unprotected(speakers(known.flags, Flag.OVERFLOW), SPILL_RADIUS),
    Suspect.NEAR_LOST: _near_lost,
    Suspect.REFERENCE_JUMP: _after_jumps,
    Suspect.TELEGRAPH: _telegraph,
    Suspect.BEYOND_REACH: _beyond_reach,
    Suspect.LOW_NOISE: _low_noise,
}
"""Each gives a mask that broadcasts to the planes, or None. FILLED and CLIPPED need the cube's reads."""


def find_suspects(known: Known) -> Suspects:
    """Only the slopes of pixels that see light are in doubt."""
    suspect = np.zeros(known.flags.shape, np.uint16)
    for cause, find in CAUSES.items():
        if (pixels := find(known)) is not None:
            suspect |= pixels * np.uint16(cause)
    return suspect * (known.flags & (Flag.SUR_ERROR | Flag.REFERENCE).value == 0)

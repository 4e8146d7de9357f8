"""Reference files, laid over what darks and flats showed of a detector. A file wins where it has a value."""

from collections.abc import Mapping

import numpy as np

from upramp_model import UprampError
from upramp_model.formats import SAMPLE, Mask

from ..dark_frames.ramps import Pixels
from .detector import LISTED, NO_FLATS, MeasuredDetector
from .polynomial import WRONG, Polynomials
from .reference_files import ReferenceFile
from .response import NO_CEILING

_SHALLOW = 0.01
"""The quantile of the wells up to which a pixel with no known well is trusted."""
_FAINT = 0.1
"""Of its well: how far a pixel with no known response is trusted."""
_USUAL_WELL = 0.7
"""Of the converter's range above the bias: how far polynomials are matched if no well is known."""
_SAME_SCALE = 1e-3


def adopt(found: MeasuredDetector, files: Mapping[str, ReferenceFile], active: Mask, *, invert: bool) -> None:
    """Changes `found`. The files have been cut to the frame."""
    sign = -1 if invert else 1
    _flags(found, files, active)
    if "LINEARITY" in files:
        found.reach = None
    if files.keys() & {"SATURATION", "LINEARITY"}:
        outdated = (NO_FLATS, NO_CEILING) if "SATURATION" in files else (NO_FLATS,)
        found.notices = [notice for notice in found.notices if notice not in outdated]
    if file := files.get("SUPERBIAS"):
        found.bias = _filled(file, sign * _plane(file), found.bias, np.nan)
    if file := files.get("READNOISE"):
        _noise(found, file, active)
    if file := files.get("SATURATION"):
        _ceiling(found, file, active, sign)
    if file := files.get("LINEARITY"):
        if invert:
            raise UprampError(
                f"the polynomials of {file.name} are for ramps that rise, so leave --invert out"
            )
        _linearity(found, file, active)


def _plane(file: ReferenceFile) -> Pixels:
    return file.values.astype(np.float32).ravel()


def _filled(file: ReferenceFile, plane: Pixels, measured: Pixels | None, otherwise: float) -> Pixels:
    if not (known := np.isfinite(plane)).any():
        raise UprampError(f"{file.name} has no value that can be used")
    return np.where(known, plane, otherwise if measured is None else measured)


def _trust(found: MeasuredDetector, reach: Pixels) -> None:
    if np.isfinite(reach).any():
        found.reach = reach if found.reach is None else np.fmin(found.reach, reach)


def _flags(found: MeasuredDetector, files: Mapping[str, ReferenceFile], active: Mask) -> None:
    for file in files.values():
        flags = {name: flag.ravel() for name, flag in file.flags.items()}
        unused = flags["DO_NOT_USE"] | flags["DEAD"]
        # Reference pixels have no well or response, and a file may flag them all as no use for science.
        if file.kind in ("SATURATION", "LINEARITY") or 2 * unused[~active].sum() > (~active).sum():
            unused &= active
        unlit = flags["REFERENCE_PIXEL"] & active
        found.bad[unused | unlit | flags["BAD_REF_PIXEL"] | flags["TELEGRAPH"] & ~active] |= LISTED
        if count := np.count_nonzero(unlit):
            found.notices.append(
                f"{count:,} reference pixels of {file.name} lie inside the border, and are BAD"
            )
        found.telegraph = flags["TELEGRAPH"] & active | (
            False if found.telegraph is None else found.telegraph
        )
    if found.bad[active].all():
        raise UprampError(f"{', '.join(file.name for file in files.values())}: no pixel is left that is good")


def _noise(found: MeasuredDetector, file: ReferenceFile, active: Mask) -> None:
    # JWST's files hold the noise of a difference of two reads, and Roman's that of one read.
    noise = _plane(file) / (1 if file.roman else 2**0.5)
    if not (file.roman or file.says("TELESCOP") == "JWST"):
        found.notices.append(
            f"{file.name} names no known TELESCOP; took its noise for that of a difference of two reads"
        )
    known = np.isfinite(noise) & (noise > 0)
    if found.noise is None and (count := np.count_nonzero(~known & active & (found.bad == 0))):
        found.notices.append(f"{count:,} pixels have no noise in {file.name}, and got the typical one")
    usual = float(np.median(noise[known])) if known.any() else np.nan
    found.noise = _filled(file, np.where(known, noise, np.nan), found.noise, usual)


def _ceiling(found: MeasuredDetector, file: ReferenceFile, active: Mask, sign: int) -> None:
    stated = sign * _plane(file)
    stated[file.flags["NO_SAT_CHECK"].ravel() | ~active] = np.nan
    unknown = active & ~np.isfinite(stated) & (found.ceiling is None)
    found.ceiling = _filled(file, stated, found.ceiling, SAMPLE.max * (sign > 0))
    if count := np.count_nonzero(unknown & (found.bad == 0)):
        wells = (stated - (0 if found.bias is None else found.bias))[np.isfinite(stated)]
        _trust(found, np.where(unknown, np.nanquantile(wells, _SHALLOW), np.inf))
        found.notices.append(
            f"{count:,} pixels have no level in {file.name}, and saturate only at the converter's limit; "
            "their slopes will be SUSPECT if they pass the shallowest wells"
        )


def _linearity(found: MeasuredDetector, file: ReferenceFile, active: Mask) -> None:
    if (bias := found.bias) is None:
        raise UprampError(f"{file.name} corrects the rise above the bias, so give darks or a superbias too")
    good, room = active & (found.bad == 0), SAMPLE.max - bias
    top = _USUAL_WELL * room
    if found.ceiling is not None:
        top = np.minimum(found.ceiling - bias, room)
        # A polynomial says nothing beyond the well, even where no file gives one.
        if (limited := good & (top < room)).any():
            top = np.where(top < room, top, np.minimum(room, np.median(top[limited])))
    # Only the pipelines of JWST's near-infrared instruments take the bias off first.
    zero = bias * (file.roman or file.says("INSTRUME") == "MIRI")
    coefficients = file.values.reshape(len(file.values), -1)
    usable = good & ~file.flags["NO_LIN_CORR"].ravel() & np.isfinite(coefficients).all(axis=0) & (top > 0)
    if not (match := Polynomials(coefficients, zero, top).match(usable)):
        raise UprampError(f"{file.name} has no polynomial that can be used")
    matched = np.isfinite(match.curve)
    found.curve = np.where(matched, match.curve, np.median(match.curve[matched]))
    found.shape, found.leftover = match.shape, match.leftover
    found.mismatch = tuple(np.quantile(match.worst[matched], (0.5, 0.99)).tolist())
    _trust(found, np.where(matched, match.reach, np.where(good, _FAINT * top, np.inf)))
    if found.ceiling is None:
        _trust(found, top)
        found.notices.append(
            f"with no wells known, {file.name} was matched up to a rise of {np.nanmedian(top):.5g}; "
            "slopes that go beyond will be SUSPECT"
        )
    if count := np.count_nonzero(good & ~matched):
        found.notices.append(
            f"{count:,} pixels have no polynomial in {file.name}, and got the typical response; "
            "their slopes will be SUSPECT unless they are faint"
        )
    if count := np.count_nonzero(match.worst > WRONG):
        found.notices.append(
            f"the core's form is over {WRONG:.0%} from the polynomials of {count:,} pixels in {file.name}; "
            "their slopes will be SUSPECT from the level where it is"
        )
    if abs(match.scale - 1) > _SAME_SCALE:
        found.notices.append(
            f"the polynomials of {file.name} also multiply a faint signal by {match.scale:.4f}, which "
            "the core does not; multiply its slopes by that to compare them"
        )

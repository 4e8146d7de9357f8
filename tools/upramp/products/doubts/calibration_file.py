"""Checks that need no samples: of a calibration by itself, and against what else describes the detector."""

import logging
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from astropy.io import fits

from ...files.cards import as_number, value
from ...settings import SETTINGS, flag_of
from ..calibration.encoding import too_quiet
from ..calibration.maps import Maps
from ..calibration.readout import CARDS, OF_THE_ORDER, settings_of, stated_by_cube

log = logging.getLogger(__name__)

_GAIN_AGREEMENT = 0.1
"""A measured gain is good to a few percent."""
_MOST_BLIND_ROWS = 8
"""Twice the drift filter's usual memory."""
_OF_THE_FRAME = re.compile(r"DETECTOR|DETECT\d+|SUBARRAY|SUBSTRT[12]")


def _other_layout(maps: Maps, header: fits.Header, keys: Mapping[str, Any]) -> Iterator[str]:
    own, claims = settings_of(maps.readout), {"the instrument file": dict(keys)}
    # With no reference pixels, the read-out only sets the order of a flight core's stream.
    if maps.readout.has_references:
        claims["the cube"] = stated_by_cube(header)
    for name, (keyword, *_) in CARDS.items():
        # A subarray's frames may keep the cards of the whole detector.
        if name in OF_THE_ORDER or not maps.corner:
            for source, claim in claims.items():
                number = as_number(claim.get(name)) if name != "alternate" else claim.get(name)
                if number not in (None, own[name]) and (number or name != "outputs"):
                    remedy = f"calibrate with {flag_of(name)} {number:g}" if name in SETTINGS else "mend it"
                    yield (
                        f"{source} has {keyword if source == 'the cube' else name} = {number:g}, but "
                        f"{maps.name} has {keyword} = {own[name]:g}; if the latter is wrong, so are the "
                        f"slopes: {remedy}"
                    )
                    break


def _other_frame(maps: Maps, header: fits.Header) -> Iterator[str]:
    def text(found: Any) -> str:
        return str(found).strip().upper() if (number := as_number(found)) is None else f"{number:g}"

    for keyword in filter(_OF_THE_FRAME.fullmatch, maps.header):
        own, made_for = value(header, keyword), value(maps.header, keyword)
        if None not in (own, made_for) and text(own) != text(made_for):
            yield (
                f"the cube has {keyword} = {text(own)}, but {maps.name} was made for {text(made_for)}; "
                "give the --calibration of this detector and subarray"
            )
            return


def _other_gain(maps: Maps, gain: float | None, origin: str) -> Iterator[str]:
    own = as_number(value(maps.header, "GAIN"))
    if own and gain and not math.isclose(own, gain, rel_tol=_GAIN_AGREEMENT):
        yield (
            f"a gain of {gain:.4g} was used ({origin}), but {maps.name} has GAIN = {own:.4g}, so ERR and the "
            f"test for hits may be wrong; give --gain {own:.4g}, or the calibration of this gain"
        )


def _quiet_pixels(maps: Maps) -> Iterator[str]:
    if (quiet := too_quiet(maps)) is None:
        return
    shape = quiet.shape[-2:]
    sound = np.array([~maps.bad(n, shape) for n in range(maps.detectors)]) & maps.active(shape)
    if len(places := np.argwhere(quiet & sound)):
        detector, y, x = places[0]
        yield (
            f"READ_NOISE in {maps.name} is under a quarter of its median in {len(places):,} pixels, "
            f"the first at x = {x}, y = {y}{f' of detector {detector}' * (maps.detectors > 1)}, so their ERR "
            "is likely too small; mend the values or mark the pixels in BAD"
        )


def _blind_rows(maps: Maps) -> Iterator[str]:
    readout, border = maps.readout, maps.readout.turned_border
    if not border.left + border.right or "BIAS" not in maps.planes or readout.places is not None:
        return
    shape = maps.planes["BIAS"].shape[-2:]
    height, width = readout.turned_shape(shape)
    rows = readout.row_order(height)
    rows = rows[(rows >= border.bottom) & (rows < height - border.top)]
    sides = np.s_[..., rows[:, None], np.r_[: border.left, width - border.right : width]]
    edges = Maps(planes={name: readout.turned(plane)[sides] for name, plane in maps.planes.items()})
    numbers = readout.turned(np.indices(shape, sparse=True)[readout.transposed]).ravel()[rows]
    for detector in range(maps.detectors):
        blind = edges.bad(detector, (rows.size, border.left + border.right)).all(axis=1)
        served = np.r_[-1, np.flatnonzero(~blind), blind.size]
        longest = np.diff(served).argmax()
        run = numbers[served[longest] + 1 : served[longest + 1]]
        if run.size > _MOST_BLIND_ROWS or blind.all():
            yield (
                f"{maps.name} marks all the side reference pixels of "
                f"{'columns' if readout.transposed else 'rows'} {run[0]} to {run[-1]}"
                f"{f' of detector {detector}' * (maps.detectors > 1)} bad, so a drift during the read stays "
                "in those slopes; take the sound ones out of BAD"
            )
            return


def _too_few_references(maps: Maps) -> Iterator[str]:
    readout = maps.readout
    if not readout.has_references or "BIAS" not in maps.planes:
        return
    # The first rows of a border serve every output.
    if readout.places is None and readout.turned_border.bottom:
        return
    if not all(pixels.size for pixels in readout.uses(maps.planes["BIAS"].shape[-2:], maps.lanes)[0]):
        yield (
            "some outputs read no reference pixel before their active ones, so their offsets are not "
            "corrected, and may be in the slopes; if you can, read the first reference rows too"
        )


def warn_of_calibration(
    maps: Maps, header: fits.Header, keys: Mapping[str, Any], gain: float | None, gain_origin: str
) -> None:
    """`header` has the cube's cards, and `keys` are the instrument file's. `gain` is the one in use."""
    for notice in (
        *_other_layout(maps, header, keys),
        *_other_frame(maps, header),
        *_other_gain(maps, gain, gain_origin),
        *_quiet_pixels(maps),
        *_blind_rows(maps),
        *_too_few_references(maps),
    ):
        log.warning(notice)

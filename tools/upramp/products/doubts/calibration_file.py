"""Checks that need no samples: of a calibration by itself, and against what else describes the detector."""

import logging
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from astropy.io import fits

from ...files.cards import as_number, value
from ..calibration.encoding import typical_noise
from ..calibration.maps import Maps

log = logging.getLogger(__name__)

_GAIN_AGREEMENT = 0.1
"""A measured gain is good to a few percent."""
_LEAST_NOISE = 1 / 4
"""Of the median, which is also the least that a calibration word holds."""
_MOST_BLIND_ROWS = 8
"""Twice the drift filter's usual memory."""
_OF_THE_FRAME = re.compile(r"DETECTOR|DETECT\d+|SUBARRAY|SUBSTRT[12]")


def _other_layout(maps: Maps, header: fits.Header, keys: Mapping[str, Any]) -> Iterator[str]:
    for name, keywords in ("border", ["BORDER"]), ("outputs", ["OUTPUTS", "NOUTPUTS"]):
        claims = {f"the instrument file has {name}": keys.get(name)}
        # With no reference pixels, the outputs only set the order of a flight core's stream.
        if maps.border:
            claims |= {f"the cube has {keyword}": value(header, keyword) for keyword in keywords}
        for source, claim in claims.items():
            # The simulator takes 0 outputs for as many as suit the size.
            if (number := as_number(claim)) not in (None, getattr(maps, name)) and (
                number or name == "border"
            ):
                yield (
                    f"{source} = {number:g}, but {maps.name} has {name.upper()} = {getattr(maps, name)}; "
                    f"if the latter is wrong, so are the slopes: calibrate with --{name} {number:g}"
                )
                break
    if maps.border and abs(as_number(value(header, "FASTAXIS")) or 1) == 2:
        yield (
            "the cube has FASTAXIS = 2, so its outputs read strips of rows, but they are corrected as strips "
            f"of columns; exchange the rows and columns of the cube and of {maps.name}"
        )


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
    if not (typical := typical_noise(maps)):
        return
    shape = maps.planes["READ_NOISE"].shape[-2:]
    quiet = maps.planes["READ_NOISE"] < _LEAST_NOISE * typical
    if not quiet.any():
        return
    sound = np.array([~maps.bad(n, shape) for n in range(maps.detectors)]) & maps.active(shape)
    if len(places := np.argwhere(quiet & sound)):
        detector, y, x = places[0]
        yield (
            f"READ_NOISE in {maps.name} is under a quarter of its median in {len(places):,} pixels, "
            f"the first at x = {x}, y = {y}{f' of detector {detector}' * (maps.detectors > 1)}, so their ERR "
            "is likely too small; mend the values or mark the pixels in BAD"
        )


def _blind_rows(maps: Maps) -> Iterator[str]:
    if not (border := maps.border) or "BIAS" not in maps.planes:
        return
    height, width = maps.planes["BIAS"].shape[-2:]
    sides = np.s_[..., border : height - border, np.r_[:border, width - border : width]]
    edges = Maps(planes={name: plane[sides] for name, plane in maps.planes.items()})
    for detector in range(maps.detectors):
        blind = edges.bad(detector, (height - 2 * border, 2 * border)).all(axis=1)
        served = np.r_[-1, np.flatnonzero(~blind), blind.size]
        longest = np.diff(served).argmax()
        first, last = border + served[longest] + 1, border + served[longest + 1] - 1
        if last - first >= _MOST_BLIND_ROWS or blind.all():
            yield (
                f"{maps.name} marks all the side reference pixels of rows {first} to {last}"
                f"{f' of detector {detector}' * (maps.detectors > 1)} bad, so a drift during the read stays "
                "in those slopes; take the sound ones out of BAD"
            )
            return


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
    ):
        log.warning(notice)

"""What a calibration was made with, as far as the cubes' headers say, and where they disagree."""

import logging
import math
import re
from collections.abc import Mapping, Sequence

import numpy as np
from astropy.io import fits

from ...cube import Cube
from ...cube.choosing import DEFAULT
from ...files.cards import Cards, as_number, value
from ..dark_frames.ramps import Dark
from .reference_files import ReferenceFile

log = logging.getLogger(__name__)

_IDENTITY = {
    r"DETECTOR|DETECT\d+": "the detector",
    "SUBARRAY": "the subarray",
    "SUBSTRT1": "first column of that subarray",
    "SUBSTRT2": "first row of that subarray",
    "FASTAXIS": "axis and direction along which outputs scan",
    "SLOWAXIS": "axis and direction in which rows follow",
}
_SAME_GAIN = 0.05
"""Headers of one detector may quote different measurements of its gain."""


def _said(cubes: Sequence[Cube], keyword: str) -> dict[object, tuple[Cube, object]]:
    """Each value that differs in more than its spelling, with the first cube that has it."""
    said: dict[object, tuple[Cube, object]] = {}
    for cube in cubes:
        if text := str(found := value(cube.header, keyword, "")).strip().upper():
            said.setdefault(text if (number := as_number(found)) is None else number, (cube, found))
    return said


def identity_cards(darks: Sequence[Cube], flats: Sequence[Cube]) -> Cards:
    """Those on which the darks agree. Any cube that disagrees gets a notice."""
    cards: Cards = {}
    cubes = [*darks, *flats]
    for pattern, comment in _IDENTITY.items():
        for keyword in sorted({key for cube in cubes for key in cube.header if re.fullmatch(pattern, key)}):
            if len(said := _said(cubes, keyword)) > 1:
                which = ", but ".join(f"{found!r} in {cube.name}" for cube, found in said.values())
                log.warning(f"{keyword} is {which}; different detectors or subarrays were pooled as one")
            if len(said := _said(darks, keyword)) == 1:
                ((_, found),) = said.values()
                cards[keyword] = (found, comment)
    return cards


def reference_cards(
    references: Sequence[Mapping[str, ReferenceFile]], header: fits.Header, name: str
) -> Cards:
    """The files' names, and what they add to the cube's `header`. A contradiction gets a notice."""
    cards: Cards = {}
    for n, files in enumerate(references):
        number = str(n) * (len(references) > 1)
        for kind, file in files.items():
            cards[f"R_{kind[:5]}{number}"] = (ascii(file.path.name)[1:-1], "")
            named = f"DETECT{n}" if number else "DETECTOR"
            for own, keyword in ("DETECTOR", named), ("FASTAXIS", "FASTAXIS"), ("SLOWAXIS", "SLOWAXIS"):
                if not file.says(own):
                    continue
                if keyword not in header:
                    cards.setdefault(keyword, (value(file.header, own), "from the reference files"))
                elif (said := str(value(header, keyword)).strip().upper()) != file.says(own):
                    log.warning(
                        f"{own} is {said} in {name}, but {file.says(own)} in {file.name}; "
                        "is that a reference file of another detector?"
                    )
    return cards


def gain_cards(exposures: Sequence[Dark], measured: Sequence[float]) -> Cards:
    """A stated gain wins over those `measured` in the flats. One that was only assumed is not recorded."""
    stated = [own for own in exposures if own.origins["gain"] != DEFAULT]
    if stated:
        first = stated[0]
        gain, origin = abs(first.gain), first.origins["gain"]
        others = (own for own in stated if not math.isclose(own.gain, first.gain, rel_tol=_SAME_GAIN))
        if other := next(others, None):
            log.warning(
                f"the gain is {gain:g} in {first.cube.name}, but {abs(other.gain):g} in {other.cube.name}; "
                "different detectors or readout modes were pooled as one"
            )
    elif measured:
        gain, origin = float(f"{np.median(measured):.3g}"), "flats"
    else:
        return {}
    return {"GAIN": (float(gain), "electrons per input unit"), "GAINFROM": (origin, "where GAIN came from")}

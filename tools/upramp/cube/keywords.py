"""What a header says about the detector."""

import logging
import math
import re
from collections.abc import Sequence
from statistics import fmean

from astropy.io import fits

from .cards import as_number, value

log = logging.getLogger(__name__)

Headers = Sequence[fits.Header]

# In each list, the first keyword with a usable value wins.
_FRAME_TIMES = ("TFRAME", "FRMTIME", "FRAMTIME", "FRAMETIM", "FRAMTIM", "T_FRAME")
_GAINS = ("GAIN", "EGAIN", "CCDGAIN")
_READ_NOISES = ("RDNOISE", "READNOIS", "RNOISE", "RON")
_PAIR_NOISES = ("READNSEA", "READNSEB", "READNSEC", "READNSED")
"""WFC3's, one for each amplifier, of the difference of two reads."""

_PLAUSIBLE = (1e-9, 1e9)
"""Seconds, electrons per unit or electrons. Outside this, a value is a placeholder."""

ELECTRON = "electron"
_COUNTS = re.compile(r"(dn|adu|count|ct|data number)s?|", re.IGNORECASE)
_ELECTRONS = re.compile(r"electrons?|e-?|el", re.IGNORECASE)
_PER_SECOND = re.compile(r"\s*(/\s*|\bper\s+)(s|sec|second)$|[\s.*]+s(\^|\*\*)?\(?-1\)?$", re.IGNORECASE)


def unit(headers: Headers) -> tuple[str, bool]:
    """The unit of charge, and whether the values are that unit per second."""
    text = next((str(found) for header in headers if (found := value(header, "BUNIT"))), "")
    charge, per_second = _PER_SECOND.subn("", text.strip())
    if _COUNTS.fullmatch(charge):
        charge = "DN"
    elif _ELECTRONS.fullmatch(charge):
        charge = ELECTRON
    return charge, bool(per_second)


def frame_time(headers: Headers, name: str) -> float | None:
    if group := _first(headers, ["TGROUP"], name):
        return group
    if frame := _first(headers, _FRAME_TIMES, name):
        # JWST stores the mean of NFRAMES frames as one read, then drops GROUPGAP frames. Elsewhere
        # there is no GROUPGAP, and NFRAMES may be the length of the cube.
        for header in headers:
            frames, gap = as_number(value(header, "NFRAMES")), as_number(value(header, "GROUPGAP"))
            if frames is not None and gap is not None and 1 <= frames + gap <= _PLAUSIBLE[1]:
                return frame * (frames + gap)
    return frame


def gain(headers: Headers, name: str) -> float | None:
    charge, _ = unit(headers)
    if charge == ELECTRON:
        return 1.0
    return _first(headers, [key for key in _GAINS if key != "CCDGAIN" or charge == "DN"], name)


def read_noise(headers: Headers, name: str) -> float | None:
    if noise := _first(headers, _READ_NOISES, name):
        return noise
    pairs = [noise for keyword in _PAIR_NOISES if (noise := _first(headers, [keyword], name))]
    return fmean(pairs) / math.sqrt(2) if pairs else None


def ceiling(headers: Headers, name: str) -> float | None:
    return _first(headers, ["CEILING"], name)


def _first(headers: Headers, keywords: Sequence[str], name: str) -> float | None:
    for keyword in keywords:
        for header in headers:
            if (found := value(header, keyword)) is None:
                continue
            number = as_number(found)
            if number is not None and _PLAUSIBLE[0] <= number <= _PLAUSIBLE[1]:
                return number
            log.warning(f"{name}: {keyword} = {found!r} makes no sense and was ignored")
    return None

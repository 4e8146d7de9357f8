"""What a header says about the detector, and in which keywords."""

import logging
import math
import re
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from astropy.io import fits

from upramp_model.formats import SAMPLE

from ..files.cards import as_number, value
from .conventions import Meaning, keywords_for

log = logging.getLogger(__name__)

Headers = Sequence[fits.Header]

_PLAUSIBLE = (1e-9, 1e9)
"""Seconds, electrons per unit or electrons. Outside this, a value is a placeholder."""
_MOST_COUNTED = 10**6
_ESO_READS = "ESO DET NDSAMPLES"
INFERRED = " / (NDSAMPLES - 1)"
"""Ends the origin of a time that the header only implies."""

ELECTRON = "electron"
_COUNTS = re.compile(r"(dn|adu|count|ct|data number)s?|", re.IGNORECASE)
_ELECTRONS = re.compile(r"electrons?|e-?|el", re.IGNORECASE)
_PER_SECOND = re.compile(r"\s*(/\s*|\bper\s+)(s|sec|second)$|[\s.*]+s(\^|\*\*)?\(?-1\)?$", re.IGNORECASE)


class Choice(NamedTuple):
    value: float
    origin: str
    """The keyword, or the sum that was made of several. Or else FLAG, INSTRUMENT or DEFAULT."""


class Count(NamedTuple):
    value: int
    origin: str


def counted(headers: Headers, meaning: Meaning, least: int = 1) -> Count | None:
    """The first whole number. Others use these names for other things, so no notice is given."""
    for keyword in keywords_for(meaning):
        for header in headers:
            number = as_number(value(header, keyword))
            if number is not None and number.is_integer() and least <= number <= _MOST_COUNTED:
                return Count(int(number), keyword)
    return None


def _text(headers: Headers, meaning: Meaning) -> str:
    found = (value(header, keyword) for keyword in keywords_for(meaning) for header in headers)
    return str(next(filter(None, found), "")).strip()


def hidden_average(headers: Headers) -> Count | None:
    """The frames in a read of MIRI's FASTGRPAVG, where the other counts and times leave them out."""
    divisor, frames = counted(headers, Meaning.DIVISOR), counted(headers, Meaning.FRAMES)
    averaging = _text(headers, Meaning.PATTERN).upper().startswith("FASTGRPAVG")
    return divisor if averaging and divisor and divisor.value > (frames.value if frames else 1) else None


class Described:
    """What the headers say of ramps of `reads` reads. The most particular header comes first."""

    def __init__(self, headers: Headers, name: str, reads: int) -> None:
        self._headers, self._name, self._reads = headers, name, reads
        charge, per_second = _PER_SECOND.subn("", _text(headers, Meaning.UNIT))
        self.unit = (
            "DN" if _COUNTS.fullmatch(charge) else ELECTRON if _ELECTRONS.fullmatch(charge) else charge
        )
        self.per_second = bool(per_second)
        self._frames = hidden_average(headers) or self._averaged()

    def _averaged(self) -> Count | None:
        """Outside JWST's convention, NFRAMES may be the length of the cube."""
        frames = counted(self._headers, Meaning.FRAMES)
        if not frames or frames.value < self._reads:
            return frames
        companions = [Meaning.GAP, Meaning.DIVISOR, Meaning.GROUPS]
        if frames.value > self._reads:
            companions.append(Meaning.GROUP_TIME)
        keywords = [keyword for meaning in companions for keyword in keywords_for(meaning)]
        return frames if any(key in header for key in keywords for header in self._headers) else None

    def factor(self) -> Choice | None:
        """What turns a stored value into the mean of its frames."""
        divisor, frames = counted(self._headers, Meaning.DIVISOR), self._frames
        done = _text(self._headers, Meaning.RESCALED).upper() == "COMPLETE"
        if done or not (divisor and frames) or divisor.value == frames.value:
            return None
        return Choice(divisor.value / frames.value, f"{divisor.origin} / {frames.origin}")

    def frame_time(self) -> Choice | None:
        group, frames = self._first(Meaning.GROUP_TIME), self._time_of_frames()
        if group and frames and group.value < 0.99 * frames.value:
            if hidden_average(self._headers):
                return frames
            log.warning(
                f"{self._name}: {group.origin} is {group.value:g} s but {frames.origin} is "
                f"{frames.value:g} s; the first was taken, and --frame-time overrides it"
            )
        return group or frames or self._share_of_ramp()

    def _time_of_frames(self) -> Choice | None:
        frame = self._first(Meaning.FRAME_TIME)
        counts = [count for count in (self._frames, counted(self._headers, Meaning.GAP)) if count]
        periods = sum(count.value for count in counts) + (not self._frames)
        if not frame or periods == 1:
            return frame
        terms = " + ".join(["1"] * (not self._frames) + [count.origin for count in counts])
        return Choice(frame.value * periods, f"{frame.origin} x " + (f"({terms})" if "+" in terms else terms))

    def _share_of_ramp(self) -> Choice | None:
        if counted(self._headers, Meaning.READS) != (self._reads, _ESO_READS):
            return None
        ramp = self._first(Meaning.RAMP_TIME)
        return ramp and Choice(ramp.value / (self._reads - 1), ramp.origin + INFERRED)

    def gain(self) -> Choice | None:
        if self.unit == ELECTRON:
            return Choice(1.0, keywords_for(Meaning.UNIT)[0])
        return self._first(Meaning.GAIN) or (self._first(Meaning.COUNT_GAIN) if self.unit == "DN" else None)

    def read_noise(self) -> Choice | None:
        noise, frames = self._first(Meaning.READ_NOISE) or self._pair_noise(), self._frames
        if noise and frames and frames.value > 1:
            return Choice(noise.value / math.sqrt(frames.value), f"{noise.origin} / sqrt({frames.origin})")
        return noise

    def _pair_noise(self) -> Choice | None:
        pairs = [noise for keyword in keywords_for(Meaning.PAIR_NOISE) if (noise := self._number(keyword))]
        if not pairs:
            return None
        names = pairs[0].origin + f" to {pairs[-1].origin}" * (len(pairs) > 1)
        return Choice(fmean(pair.value for pair in pairs) / math.sqrt(2), names)

    def ceiling(self) -> Choice | None:
        """A mean that was divided by too much reaches the converter's full scale below that of a sample."""
        ceiling, factor = self._first(Meaning.CEILING), self.factor()
        if factor and factor.value > 1 and not (ceiling and ceiling.value < SAMPLE.max):
            return Choice(math.floor(SAMPLE.max / factor.value) * factor.value, factor.origin)
        return ceiling

    def _first(self, meaning: Meaning) -> Choice | None:
        return next(filter(None, map(self._number, keywords_for(meaning))), None)

    def _number(self, keyword: str) -> Choice | None:
        for header in self._headers:
            if (found := value(header, keyword)) is None:
                continue
            number = as_number(found)
            if number is not None and _PLAUSIBLE[0] <= number <= _PLAUSIBLE[1]:
                return Choice(number, keyword)
            log.warning(f"{self._name}: {keyword} = {found!r} makes no sense and was ignored")
        return None

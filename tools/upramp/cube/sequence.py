"""Separate images as ramps: which belong together, their order, and their times."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from upramp_model import UprampError

from .conventions import Meaning, keywords_for
from .ramps import RampPart

log = logging.getLogger(__name__)

_TIMES = keywords_for(Meaning.READ_TIME)
_ORDERS = [*_TIMES, *keywords_for(Meaning.READ_NUMBER)]
_RAMP_IN_NAME = re.compile(
    r"(?:.*?[^a-z])??(?:r|ramp|int|exp)[_-]?[0-9]+(?!\.?[0-9])(?=.*[0-9])", re.IGNORECASE
)
_MOST_LISTED = 4

Ramp = list[RampPart]


class Times(NamedTuple):
    seconds: tuple[float, ...]
    """Of every read of every ramp."""
    origin: str


def as_ramps(reads: Sequence[RampPart], name: str) -> tuple[list[Ramp], str | None]:
    """Ramps of one length, each in time order, and what told them apart if there are several."""
    ramps, origin = _by_label(reads) or _by_restart(reads) or ({"": list(reads)}, None)
    if len({len(ramp) for ramp in ramps.values()}) > 1:
        listed = [f"{label} ({len(ramp)})" for label, ramp in ramps.items()]
        usual = Counter(map(len, ramps.values())).most_common(1)[0][0]
        odd_first = sorted(listed, key=lambda entry: entry.endswith(f"({usual})"))
        raise UprampError(
            f"{name} holds {len(ramps)} ramps with different numbers of reads, by {origin}: "
            f"{', '.join(odd_first[:_MOST_LISTED])}; give the files of each on their own"
        )
    return [_in_time_order(ramp) for ramp in ramps.values()], origin


def _by_label(reads: Sequence[RampPart]) -> tuple[dict[str, Ramp], str] | None:
    labellings = {
        keyword: [f"{keyword} = {read.number(keyword) or 0:g}" for read in reads]
        for keyword in keywords_for(Meaning.RAMP_NUMBER)
    }
    paths = [Path(read.file) for read in reads]
    # Software that starts a folder for each ramp uses the same names in each.
    repeated = len({path.name for path in paths}) < len(set(paths))
    in_names = [
        str((path.parent if repeated else Path()) / (match[0] if match else ""))
        for path in paths
        for match in [_RAMP_IN_NAME.match(path.name)]
    ]
    for origin, labels in {"the file names": in_names, **labellings}.items():
        ramps: dict[str, Ramp] = {}
        for label, read in zip(labels, reads, strict=True):
            ramps.setdefault("the others" if label == "." else label, []).append(read)
        if 1 < len(ramps) < len(reads):
            return ramps, origin
    return None


def _by_restart(reads: Sequence[RampPart]) -> tuple[dict[str, Ramp], str] | None:
    """A ramp starts wherever a time or a read's number is that of the first read again."""
    for keyword in _ORDERS:
        numbers = [read.number(keyword) for read in reads]
        if None in numbers or len(set(numbers)) == 1:
            continue
        starts = [place for place, number in enumerate(numbers) if number == numbers[0]]
        ramps = [list(reads[start:end]) for start, end in zip(starts, [*starts[1:], None], strict=True)]
        if len(ramps) == 1 or min(map(len, ramps[:-1])) == 1:
            return None
        return {f"from {ramp[0].place}": ramp for ramp in ramps}, keyword
    return None


def _distinct(reads: Sequence[RampPart], keyword: str) -> list[float] | None:
    """The keyword's values, if each read has one of its own."""
    numbers = [number for read in reads if (number := read.number(keyword)) is not None]
    return numbers if len(set(numbers)) == len(reads) else None


def _in_one_file(reads: Ramp) -> bool:
    return reads[0].file == reads[-1].file


def _in_time_order(reads: Ramp) -> Ramp:
    """By the first keyword that tells all reads apart, or else as given."""
    for keyword in (*_ORDERS, *["EXTVER"] * _in_one_file(reads)):
        if numbers := _distinct(reads, keyword):
            return [read for _, read in sorted(zip(numbers, reads, strict=True), key=lambda pair: pair[0])]
    return reads


def read_times(ramps: Sequence[Ramp], name: str) -> Times | None:
    for keyword in _TIMES:
        if all(times := [_distinct(ramp, keyword) or [] for ramp in ramps]):
            return Times(tuple(time for ramp in times for time in ramp), keyword)
        found = {read.number(keyword) for ramp in ramps for read in ramp}
        # The other names are also used for the length of the whole exposure.
        if len(found) > 1 or (keyword == _TIMES[0] and found != {None}):
            log.warning(f"{name}: {keyword} is missing or repeated in some reads, and was ignored")
    return None


def warn_of_gaps(ramps: Sequence[Ramp], name: str) -> None:
    """Where there are no times, only the reads' numbers can show that one is missing."""
    for ramp in ramps:
        steps = np.diff(_numbers(ramp))
        if steps.size and 0 < steps.min() < steps.max():
            after = int(np.argmax(steps > steps.min()))
            log.warning(
                f"{name}: a read seems to be missing between {ramp[after].place} and "
                f"{ramp[after + 1].place}, which would make the slopes too steep"
            )
            return


def _numbers(ramp: Ramp) -> list[float]:
    """From a keyword, or else the one number that differs between the reads' names, if it counts in ones."""
    for keyword in keywords_for(Meaning.READ_NUMBER):
        if numbers := _distinct(ramp, keyword):
            return numbers
    labels = [read.name if _in_one_file(ramp) else Path(read.file).name for read in ramp]
    fields = [re.findall(r"[0-9]{1,9}", label) for label in labels]
    varying = [list(map(float, field)) for field in zip(*fields, strict=False) if len(set(field)) > 1]
    return varying[0] if len(varying) == 1 and 1 in np.diff(varying[0]) else []

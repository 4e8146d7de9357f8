"""How many reads each ramp has, where several ramps follow one another along one axis."""

from typing import NamedTuple

from upramp_model.checks import check_whole
from upramp_model.formats import LEAST_FITTED_READS

from .conventions import Meaning
from .keywords import Count, Headers, counted, hidden_average

RAMP_FLAG = "--ramp-reads"


class Split(NamedTuple):
    reads: int
    origin: str | None = None
    """None if the frames stay one ramp."""
    doubt: str | None = None
    """For a notice, after the input's name."""


def find_split(shape: tuple[int, ...], headers: Headers, given: int | None) -> Split:
    """A header is heeded only for a cube of 3 axes: a fourth already counts the ramps."""
    frames = shape[-3]
    if given is not None:
        check_whole(f"with {frames} frames, the reads in a ramp", given, LEAST_FITTED_READS, frames)
        return _cut(frames, Count(given, RAMP_FLAG)) if given < frames else Split(frames)
    if any(length > 1 for length in shape[:-3]):
        return Split(frames)

    ramps, lengths = counted(headers, Meaning.RAMPS), _lengths(headers)
    several = ramps if ramps and ramps.value > 1 else None
    if several:
        for length in lengths:
            if length.value * several.value == frames:
                return Split(length.value, f"{several.origin} and {length.origin}")
    shorter = [length for length in lengths if LEAST_FITTED_READS <= length.value < frames]
    if any(length.value == frames for length in lengths):
        return Split(frames)
    if shorter and (several or (not ramps and frames % shorter[0].value == 0)):
        return _cut(frames, shorter[0])
    if several and not lengths and frames % several.value == 0 and frames > several.value:
        return Split(frames // several.value, several.origin)
    if claim := next(iter(shorter), None if lengths else several):
        doubt = f"has {frames} frames but {claim.origin} = {claim.value}; they were taken as one ramp"
        return Split(frames, None, f"{doubt}, and {RAMP_FLAG} would split them")
    return Split(frames)


def _lengths(headers: Headers) -> list[Count]:
    """What the header may mean for the reads in a ramp, the likeliest first."""
    groups, reads = counted(headers, Meaning.GROUPS), counted(headers, Meaning.READS)
    lengths = [groups, reads]
    if groups and reads and reads.value > 1:
        lengths.insert(0, Count(groups.value * reads.value, f"{groups.origin} x {reads.origin}"))
    if groups and (hidden := hidden_average(headers)) and groups.value % hidden.value == 0:
        lengths.insert(0, Count(groups.value // hidden.value, f"{groups.origin} / {hidden.origin}"))
    return [length for length in lengths if length]


def _cut(frames: int, length: Count) -> Split:
    spare = frames % length.value
    doubt = f"ends in {spare} frames, which were left out: a ramp has {length.value} ({length.origin})"
    return Split(length.value, length.origin, doubt if spare else None)

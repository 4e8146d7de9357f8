"""The range of a cube's values, and which of them are wild: so far out that keeping them spoils the rest."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from upramp_model.formats import SAMPLE

from ..files.images import Frame
from .cube import Cube

TOP = SAMPLE.max - 1
"""Of mapped data: full scale would be taken for saturation."""
EVERYTHING = (-math.inf, math.inf)

_WATCHED = 4096
"""Pixels that are enough for a median."""
_FINE = 8
"""Steps in the typical change between two reads, at which rounding adds no noise to speak of."""
_GAP = 2
"""Empty octaves of distance between the other values and wild ones."""
_TAIL = 0.01
"""The most samples that are wild without such a gap."""
_OCTAVES = (-1100, 1100)
"""Beyond the exponents of a float."""


@dataclass(frozen=True)
class Survey:
    """Of the finite values that are kept."""

    low: float
    high: float
    whole: bool
    """All were whole numbers as stored."""
    centre: float
    """Of the pixels that change, which a value that fills dead ones does not."""
    change: float
    """Typical of two successive reads that differ; infinite if none do."""
    wild: int
    """How many were left out."""


def _frames(cube: Cube) -> Iterator[Frame]:
    return (cube.frame(exposure, k).ravel() for exposure, k in np.ndindex(cube.exposures, cube.reads))


def _middle(values: Frame | list[float]) -> list[float]:
    """The lower median, if there is one. A mean of two could be neither."""
    finite = np.sort(np.compress(np.isfinite(values), values))
    return [float(finite[(finite.size - 1) // 2])] if finite.size else []


@np.errstate(all="ignore")
def survey(cube: Cube, kept: tuple[float, float] = EVERYTHING) -> Survey:
    low, high, whole, wild = math.inf, -math.inf, True, 0
    centres: list[float] = []
    changes: list[float] = []
    before = None
    for values in _frames(cube):
        watched = values[:: values.size // _WATCHED | 1].astype(float)
        if before is not None:
            live = watched != before
            centres += _middle(watched[live])
            changes += _middle(np.abs(watched - before)[live])
        before = watched
        if values.dtype.kind == "f" and not (finite := np.isfinite(values)).all():
            values = values[finite]
        if kept != EVERYTHING:
            inside = within(values, kept)
            wild, values = wild + int(np.count_nonzero(~inside)), values[inside]
        if values.size:
            low, high = min(low, float(values.min())), max(high, float(values.max()))
            whole = whole and _whole(values, cube.factor)
    return Survey(low, high, whole, [*_middle(centres), 0][0], [*_middle(changes), math.inf][0], wild)


def within(values: Frame, kept: tuple[float, float]) -> Frame:
    return (values >= np.float64(kept[0])) & (values <= np.float64(kept[1]))


def _whole(values: Frame, factor: float) -> bool:
    if factor != 1:
        return bool((np.rint(values / factor) * factor == values).all())
    return values.dtype.kind != "f" or bool((values == np.rint(values)).all())


@np.errstate(all="ignore")
def tame_range(cube: Cube, found: Survey) -> tuple[float, float]:
    """The values to keep. It is all of them, unless 16 bits over their range would be too coarse."""
    unit = cube.factor
    harmless = unit if found.whole else min(found.change, max(unit, found.change / _FINE))
    if found.high - found.low <= harmless * TOP:
        return EVERYTHING
    counts = np.zeros(_OCTAVES[1] - _OCTAVES[0], int)
    for values in _frames(cube):
        distances = np.abs(values[np.isfinite(values)].astype(float) - found.centre)
        octaves = np.frexp(distances.clip(np.finfo(float).tiny, np.finfo(float).max))[1]
        counts += np.bincount(octaves - _OCTAVES[0], minlength=counts.size)
    filled = np.flatnonzero(counts)
    reaches = np.ldexp(1.0, filled + _OCTAVES[0])
    beyond = 1 - counts[filled].cumsum() / counts.sum()
    # A bright star is far out too, but it gets there read by read, and so leaves no gap.
    holds_ramps = (beyond[:-1] < 0.5) | (reaches[:-1] > found.change)
    gap = (np.diff(filled) > _GAP) & (reaches[1:] > harmless * TOP) & holds_ramps
    tail = (reaches[1:] > 2 * max(found.change, unit) * TOP) & (beyond[:-1] <= _TAIL)
    if not (cuts := np.flatnonzero(gap | tail)).size:
        return EVERYTHING
    return found.centre - float(reaches[cuts[0]]), found.centre + float(reaches[cuts[0]])

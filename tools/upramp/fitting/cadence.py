"""Which reads to skip, and how far apart the rest are."""

import logging

import numpy as np

from upramp_model import Design, Settings, UprampError
from upramp_model.checks import check_whole
from upramp_model.formats import LEAST_FITTED_READS

from ..cube import Cube
from ..cube.choosing import DEFAULT, Choice, choose
from ..cube.cube import TIME_TOLERANCE
from ..settings import Given

log = logging.getLogger(__name__)

_READS_TO_LEAVE = 4
_LEAST_EVEN_READS = 3


def _even(times: tuple[float, ...]) -> bool:
    line, step = np.linspace(times[0], times[-1], len(times), retstep=True)
    return bool(step > 0 and np.abs(times - line).max() <= TIME_TOLERANCE * step)


def _uneven_start(times: tuple[float, ...]) -> int | None:
    """How many reads come before an evenly spaced run to the end, or None if there is no such run."""
    starts = range(max(len(times) - _LEAST_EVEN_READS, 0) + 1)
    return next((start for start in starts if _even(times[start:])), None)


def choose_cadence(cube: Cube, given: Given) -> tuple[int, str, Choice]:
    """The skip, its origin, and the frame time. The caller wins over the cube, and that over defaults."""
    skip, frame_time = given.values.get("skip"), given.values.get("frame_time")
    origin = DEFAULT if skip is None else given.origin("skip")
    if skip is None:
        skip = min(Settings.skip, max(cube.reads - _READS_TO_LEAVE, 0))
    check_whole(f"with {cube.reads} reads, skip", skip, 0, cube.reads - LEAST_FITTED_READS)

    measured = None
    if cube.times:
        listed = ", ".join(f"{time:g}" for time in cube.times[:16]) + ", ..." * (cube.reads > 16)
        uneven = f"{cube.name} has reads at uneven times ({listed} s)"
        start = _uneven_start(cube.times)
        if start is not None and start > skip and origin == DEFAULT:
            log.warning(f"{uneven}; skipping the first {start}, after which they are even")
            skip, origin = start, cube.origins["times"]
        if start is not None and start <= skip:
            measured = Choice(
                (cube.times[-1] - cube.times[skip]) / (cube.reads - 1 - skip), cube.origins["times"]
            )
        elif frame_time is None:
            remedy = "the core fits only even ones" if start is None else f"use --skip {start} or more"
            raise UprampError(f"{uneven}; {remedy}")
        else:
            log.warning(f"{uneven}, but they are fitted as if {frame_time:g} s apart")
    if origin == DEFAULT and skip < Settings.skip:
        log.warning(f"{cube.name} has only {cube.reads} reads, so skip is {skip} and not {Settings.skip}")
    return skip, origin, choose(cube, "frame_time", given, Design.frame_time, measured)

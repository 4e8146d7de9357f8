"""From open cubes to the dark exposures of each detector."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from upramp_model import UprampError
from upramp_model.checks import check_whole
from upramp_sim.instrument.detector import Detector
from upramp_sim.instrument.parameter import check_range

from ...cube import Cube
from ...cube.choosing import Choice, choose, warn_if_assumed
from ...cube.resets import find_resets, read_excerpt, warn_of_resets
from ...settings import Given
from ...settings.catalogue import SETTINGS, or_header
from .ramps import Dark

_LEAST_PIXELS = 256
"""Fewer do not give a frame's noise to 10%."""
_USUAL_SKIP = 3

OWN_SETTINGS = or_header("frame_time", "gain") | {
    "skip": SETTINGS["skip"].but(default=f"1 in 8, at most {_USUAL_SKIP}")
}
"""For the jobs that read their cubes here."""


def _choices(name: str, given: Given, cubes: Sequence[Cube]) -> list[Choice]:
    known = Detector.settings()[name]
    if name in given.values:
        check_range(name, given.values[name], known.least, known.most)
    timed = name == "frame_time"
    choices = [
        choose(cube, name, given, known.default, _last_step(cube) if timed else None) for cube in cubes
    ]
    # One notice for each way of choosing, since there may be hundreds of cubes.
    firsts = {choice.origin: (cube, choice) for cube, choice in zip(cubes[::-1], choices[::-1], strict=True)}
    for cube, choice in firsts.values():
        warn_if_assumed(cube, name, choice)
    return choices


def _last_step(cube: Cube) -> Choice | None:
    return Choice(cube.times[-1] - cube.times[-2], cube.origins["times"]) if cube.times else None


def _check_alike(cubes: Sequence[Cube], detectors: bool) -> None:
    first = cubes[0]
    seen: set[Path] = set()
    if math.prod(first.frame_shape) < _LEAST_PIXELS:
        raise UprampError(
            f"{first.name} has frames of {first.frame_shape}; darks need {_LEAST_PIXELS} pixels"
        )
    for cube in cubes:
        if cube.frame_shape != first.frame_shape:
            raise UprampError(
                f"{cube.name} has frames of {cube.frame_shape}, but {first.name} {first.frame_shape}"
            )
        if detectors and cube.exposures != first.exposures:
            raise UprampError(
                f"{cube.name} has {cube.exposures} detectors, but {first.name} {first.exposures}"
            )
        # Each of its hits would show twice, as a fault does.
        if seen & (paths := {path.resolve() for path in cube.paths}):
            raise UprampError(f"{cube.name} is given twice")
        seen |= paths


def exposures_by_detector(cubes: Sequence[Cube], given: Given) -> list[list[Dark]]:
    skip, invert, said = (given.values.get(name) for name in ("skip", "invert", "detectors"))
    # An instrument file gives the number of detectors, as a header may.
    detectors = said is True or any(1 < cube.exposures in (said, cube.header.get("NDET")) for cube in cubes)
    _check_alike(cubes, detectors)
    gains, cadences = _choices("gain", given, cubes), _choices("frame_time", given, cubes)
    groups: list[list[Dark]] = [[] for _ in range(cubes[0].exposures if detectors else 1)]
    for source, (cube, gain, cadence) in enumerate(zip(cubes, gains, cadences, strict=True)):
        early = min(_USUAL_SKIP, cube.reads // 8) if skip is None else skip
        check_whole(f"with {cube.reads} reads, skip", early, 0, cube.reads - 2)
        warn_of_resets(cube, find_resets(read_excerpt(cube, 0) * (-1 if invert else 1), early))
        even = cadence.value * np.arange(cube.reads)
        times = cube.times if cube.times and "frame_time" not in given.values else even
        seconds = tuple(np.diff(times)[early:].tolist())
        origins = {"gain": gain.origin, "frame_time": cadence.origin}
        for index in range(cube.exposures):
            groups[index if detectors else 0].append(
                Dark(cube, source, index, -gain.value if invert else gain.value, early, seconds, origins)
            )
    if sum(len(dark.seconds) for dark in groups[0]) < 2:
        raise UprampError("two reads cannot tell a hit from a hot pixel; give more reads or more exposures")
    return groups

"""The map from a cube's values to the core's 16-bit samples."""

import logging
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from upramp_model import UprampError
from upramp_model.formats import SAMPLE, Mask

from ..files.images import Frame
from .cube import Cube
from .survey import EVERYTHING, TOP, Survey, survey, tame_range, within

log = logging.getLogger(__name__)

_STEPS = (1e-30, 1e30)
"""Beyond these, slopes leave the range of float32."""
_UNNOTICED = 0.5
"""Of the read noise: a step that adds 1% to it."""


@dataclass(frozen=True)
class Scale:
    """`value = offset + step * sample`."""

    step: float = 1.0
    offset: float = 0.0
    kept: tuple[float, float] = EVERYTHING
    """Values outside this are wild, and count as undefined."""

    @property
    def identity(self) -> bool:
        return (self.step, self.offset) == (1, 0)

    def samples(self, frame: Frame) -> tuple[NDArray[np.uint16], Mask | None]:
        """A frame as samples, and where it is NaN, infinite or wild, if anywhere. Those samples are 0."""
        if self.identity and self.kept == EVERYTHING and frame.dtype.kind != "f":
            return frame.astype(np.uint16, copy=False), None
        bad = ~(np.isfinite(frame) if self.kept == EVERYTHING else within(frame, self.kept))
        values = np.where(bad, np.float64(self.offset), frame)
        values -= self.offset
        values /= self.step
        samples = np.rint(values, out=values).clip(0, SAMPLE.max).astype(np.uint16)
        return samples, bad if bad.any() else None


def find_scale(cube: Cube) -> Scale:
    """Leaves stored whole numbers from 0 to 65535 as they are, and maps anything else into 0 to 65534."""
    if np.can_cast(cube.dtype, np.uint16):
        return Scale()
    found, kept = survey(cube), EVERYTHING
    if not _are_samples(found, cube.factor) and (kept := tame_range(cube, found)) != EVERYTHING:
        extreme = found.high if found.high > kept[1] else found.low
        found = survey(cube, kept)
        log.warning(
            f"{cube.name} has {found.wild:,} wild sample{'s' * (found.wild > 1)}, out to {extreme:g}, "
            f"far from the rest at {found.low:g} to {found.high:g}; each was taken as undefined"
        )
    if _are_samples(found, cube.factor):
        return Scale(cube.factor, 0.0, kept)
    low, high = found.low, found.high
    shifted = low == high or (found.whole and high - low <= TOP * cube.factor)
    step = cube.factor if shifted else (high - low) / TOP
    if not _STEPS[0] <= step <= _STEPS[1]:
        raise UprampError(f"{cube.name} has values from {low:g} to {high:g}, which cannot be charge")
    if cube.read_noise and step <= min(_UNNOTICED * cube.read_noise / (cube.gain or 1), found.change):
        return Scale(step, low, kept)
    coarse = "; that is more than most pixels change in a read, so set the extremes to NaN"
    log.warning(
        f"{cube.name} has values from {low:g} to {high:g}, which were mapped to 16-bit samples "
        f"with a step of {step:.6g} {cube.unit}{coarse * (not shifted and step > found.change)}"
    )
    return Scale(step, low, kept)


def _are_samples(found: Survey, factor: float) -> bool:
    return found.whole and found.low >= 0 and found.high <= SAMPLE.max * factor

"""The map from a cube's values to the core's 16-bit samples."""

import logging
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from upramp_model import UprampError
from upramp_model.formats import SAMPLE, Mask

from .cube import Cube
from .images import Frame

log = logging.getLogger(__name__)

_TOP = SAMPLE.max - 1
"""Of mapped data: full scale would be taken for saturation."""
_STEPS = (1e-30, 1e30)
"""Beyond these, slopes leave the range of float32."""


@dataclass(frozen=True)
class Scale:
    """`value = offset + step * sample`."""

    step: float = 1.0
    offset: float = 0.0

    @property
    def identity(self) -> bool:
        return (self.step, self.offset) == (1, 0)

    def samples(self, frame: Frame) -> tuple[NDArray[np.uint16], Mask | None]:
        """A frame as samples, and where it is NaN or infinite if it is anywhere. Those samples are 0."""
        if self.identity and frame.dtype.kind != "f":
            return frame.astype(np.uint16, copy=False), None
        bad = ~np.isfinite(frame)
        values = np.where(bad, np.float64(self.offset), frame)
        values -= self.offset
        values /= self.step
        samples = np.rint(values, out=values).clip(0, SAMPLE.max).astype(np.uint16)
        return samples, bad if bad.any() else None


def find_scale(cube: Cube) -> Scale:
    """Leaves whole numbers from 0 to 65535 as they are, and maps anything else into 0 to 65534."""
    if np.can_cast(cube.dtype, np.uint16):
        return Scale()
    low, high, whole = _survey(cube)
    if whole and low >= 0 and high <= SAMPLE.max:
        return Scale()
    step = 1.0 if low == high or (whole and high - low <= _TOP) else (high - low) / _TOP
    if not _STEPS[0] <= step <= _STEPS[1]:
        raise UprampError(f"{cube.name} has values from {low:g} to {high:g}, which cannot be charge")
    log.warning(
        f"{cube.name} has values from {low:g} to {high:g}, "
        f"which were mapped to 16-bit samples with a step of {step:.6g} {cube.unit}"
    )
    return Scale(step, low)


def _survey(cube: Cube) -> tuple[float, float, bool]:
    """The least and greatest finite values, and whether all are whole numbers."""
    low, high, whole = math.inf, -math.inf, True
    for exposure, k in np.ndindex(cube.exposures, cube.reads):
        values = cube.frame(exposure, k)
        if values.dtype.kind == "f":
            if not (finite := np.isfinite(values)).all():
                values = values[finite]
            whole = whole and bool((values == np.rint(values)).all())
        if values.size:
            low, high = min(low, float(values.min())), max(high, float(values.max()))
    return low, high, whole

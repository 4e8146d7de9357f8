"""What every source of ramps looks like once it is open."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from astropy.io import fits

from upramp_model import UprampError
from upramp_model.formats import LEAST_FITTED_READS

from ..files.descriptive import descriptive_header
from ..files.images import Frame, Image
from ..files.limits import check_pixels, check_reads
from .keywords import Choice, Described
from .sequence import Times
from .splitting import find_split

log = logging.getLogger(__name__)

TIME_TOLERANCE = 0.01
"""Of the time between reads. Headers round their times, and clocks jitter."""


class OneImageError(UprampError):
    """The input may be one read of a ramp."""


class Cube:
    """Ramps of shape (reads, y, x) or (exposures, reads, y, x). It holds no samples in memory."""

    def __init__(
        self,
        image: Image,
        *,
        name: str,
        paths: Sequence[Path] = (),
        headers: Sequence[fits.Header] = (),
        times: Times | None = None,
        ramp_reads: int | None = None,
        parted_by: str | None = None,
    ) -> None:
        """`headers` run from the most particular to the most general.

        `parted_by` is what told the ramps apart, if the image was put together from separate reads.
        """
        _check(image, name)
        self._image = image
        self.name, self.paths = name, tuple(paths)
        self.origins: dict[str, str] = {}
        """The keywords that gave each of exposures, times, factor, frame_time, gain, read_noise, ceiling."""

        *outer, frames, rows, columns = image.shape
        split = find_split(image.shape, headers, ramp_reads)
        if split.reads < LEAST_FITTED_READS:
            where = f" in each ramp ({split.origin})" if split.origin else ""
            raise UprampError(f"{name} has only one read{where}; a slope needs at least {LEAST_FITTED_READS}")
        check_reads(split.reads, name)
        if split.doubt:
            log.warning(f"{name} {split.doubt}")
        if origin := split.origin or parted_by:
            self.origins["exposures"] = origin
        self.was_split = bool(split.origin)
        self.reads: int = split.reads
        self._in_a_row = frames // split.reads
        self.exposures: int = math.prod(outer) * self._in_a_row
        self.frame_shape: tuple[int, int] = (rows, columns)
        planes = (self.exposures,) if outer or self.exposures > 1 else ()
        self.plane_shape: tuple[int, ...] = (*planes, rows, columns)
        self.times = times and self._ramp_times(times)
        """Seconds since reset of each read, ascending, if the input gives them."""

        described = Described(headers, name, self.reads)
        self.unit = described.unit
        if described.per_second and not times:
            log.warning(f"{name} is in {self.unit}/s but has no SAMPTIME; its values are taken as charge")
        self._seconds = times.seconds if times and described.per_second else None
        self.factor = self._noted("factor", described.factor()) or 1.0
        """What the stored values are multiplied by."""
        self.dtype = np.dtype(float) if self._seconds or self.factor != 1 else image.dtype
        """Holds the values of every frame."""
        self.frame_time = self._noted("frame_time", described.frame_time())
        """Seconds between reads."""
        self.gain = self._noted("gain", described.gain())
        """Electrons per input unit."""
        self.read_noise = self._noted("read_noise", described.read_noise())
        """Electrons in one read, which may be the mean of several frames."""
        self.ceiling = self._noted("ceiling", described.ceiling())
        """A level just under the full well, in input units."""
        self.header = descriptive_header(headers[::-1])
        self.one_pointing = True
        """False if the ramps came with different WCSs. The header has the first."""

    def _noted(self, setting: str, found: Choice | None) -> float | None:
        if found is None:
            return None
        self.origins[setting] = found.origin
        return found.value

    def _first_plane(self, exposure: int) -> int:
        row, place = divmod(exposure, self._in_a_row)
        return row * self._image.shape[-3] + place * self.reads

    def _ramp_times(self, times: Times) -> tuple[float, ...]:
        """Those of the first ramp. One fit has one cadence, so the others must keep to it."""
        ramps = [times.seconds[self._first_plane(n) :][: self.reads] for n in range(self.exposures)]
        steps = np.diff(ramps)
        differs = (np.abs(steps - steps[0]) > 2 * TIME_TOLERANCE * steps[0]).any(axis=1)
        if differs.any():
            raise UprampError(
                f"{self.name}: ramps 1 and {differs.argmax() + 1} are read at different times "
                f"({times.origin}); give the files of each on their own"
            )
        self.origins["times"] = times.origin
        return ramps[0]

    def frame(self, exposure: int, k: int) -> Frame:
        """Read `k` in time order, in the input's units. Undefined samples are NaN."""
        if not (0 <= exposure < self.exposures and 0 <= k < self.reads):
            raise IndexError(f"{self.name} has no read {k} in exposure {exposure}")
        index = self._first_plane(exposure) + k
        frame = self._image.plane(index)
        if self._seconds or self.factor != 1:
            with np.errstate(all="ignore"):
                return np.multiply(
                    frame, self.factor * (self._seconds[index] if self._seconds else 1), dtype=float
                )
        return frame


def _check(image: Image, name: str) -> None:
    shape = image.shape
    if image.dtype.kind not in "uif":
        raise UprampError(f"{name} holds values of type {image.dtype}, not real numbers")
    if len(shape) < 3 or any(length != 1 for length in shape[:-4]):
        found = "a 2-D image" if len(shape) == 2 else f"{len(shape)}-D"
        error = OneImageError if len(shape) == 2 else UprampError
        raise error(f"{name} is {found}; a ramp cube is (reads, y, x) or (exposures, reads, y, x)")
    if 0 in shape:
        raise UprampError(f"{name} holds no samples: its shape is {shape}")
    check_pixels(shape, name)

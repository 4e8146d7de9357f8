"""What every source of ramps looks like once it is open."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from astropy.io import fits

from upramp_model import UprampError
from upramp_model.formats import LEAST_FITTED_READS
from upramp_model.parameters import MOST_READS, PIXEL_COUNT

from . import keywords
from .descriptive import descriptive_header
from .images import Frame, Image

log = logging.getLogger(__name__)


class Cube:
    """Ramps of shape (reads, y, x) or (exposures, reads, y, x). It holds no samples in memory."""

    def __init__(
        self,
        image: Image,
        *,
        name: str,
        paths: tuple[Path, ...] = (),
        headers: Sequence[fits.Header] = (),
        times: tuple[float, ...] | None = None,
    ) -> None:
        """`headers` run from the most particular to the most general."""
        _check(image, name)
        self._image = image
        self.name, self.paths = name, paths
        *outer, reads, rows, columns = image.shape
        self.reads: int = reads
        self.exposures: int = outer[-1] if outer else 1
        self.frame_shape: tuple[int, int] = (rows, columns)
        self.plane_shape: tuple[int, ...] = (*outer[-1:], rows, columns)
        self.times = times
        """Seconds since reset of each read, ascending, if the input gives them."""

        self.unit, per_second = keywords.unit(headers)
        if per_second and not times:
            log.warning(f"{name} is in {self.unit}/s but has no SAMPTIME; its values are taken as charge")
        self._seconds = times if per_second else None
        self.dtype = np.dtype(float) if self._seconds else image.dtype
        """Holds the values of every frame."""
        self.frame_time = keywords.frame_time(headers, name)
        """Seconds between reads."""
        self.gain = keywords.gain(headers, name)
        """Electrons per input unit."""
        self.read_noise = keywords.read_noise(headers, name)
        """Electrons in one read."""
        self.ceiling = keywords.ceiling(headers, name)
        """A level just under the full well, in input units."""
        self.header = descriptive_header(headers[::-1])

    def frame(self, exposure: int, k: int) -> Frame:
        """Read `k` in time order, in the input's units. Undefined samples are NaN."""
        if not (0 <= exposure < self.exposures and 0 <= k < self.reads):
            raise IndexError(f"{self.name} has no read {k} in exposure {exposure}")
        frame = self._image.plane(exposure * self.reads + k)
        if self._seconds:
            with np.errstate(all="ignore"):
                return np.multiply(frame, self._seconds[k], dtype=float)
        return frame


def _check(image: Image, name: str) -> None:
    shape = image.shape
    if image.dtype.kind not in "uif":
        raise UprampError(f"{name} holds values of type {image.dtype}, not real numbers")
    if len(shape) < 3 or any(length != 1 for length in shape[:-4]):
        found = "a 2-D image" if len(shape) == 2 else f"{len(shape)}-D"
        raise UprampError(f"{name} is {found}; a ramp cube is (reads, y, x) or (exposures, reads, y, x)")
    if 0 in shape:
        raise UprampError(f"{name} holds no samples: its shape is {shape}")
    reads, rows, columns = shape[-3:]
    if reads < LEAST_FITTED_READS:
        raise UprampError(f"{name} has only one read; a slope needs at least {LEAST_FITTED_READS}")
    if reads > MOST_READS:
        raise UprampError(f"{name} has {reads} reads; the most is {MOST_READS}")
    if rows * columns > PIXEL_COUNT.max:
        raise UprampError(f"{name} has {rows} x {columns} pixels in a read; the most is {PIXEL_COUNT.max}")

"""One dark exposure as a series of frames in electrons."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...cube import Cube
from ...cube.robust import sigma

Pixels = NDArray[np.floating]
"""A value for each pixel of a frame, flattened."""

_SAMPLED = 1 << 16
"""Pixels that are enough to place a median within 0.005 sigma."""
_LEAST_NOISE = 1e-9
"""Keeps a division safe in data that have no noise."""


def centre_and_noise(values: Pixels) -> tuple[float, float]:
    """The median and the Gaussian sigma, which hits and bad pixels hardly move."""
    sample = values[:: values.size // _SAMPLED | 1]
    sample = sample[np.isfinite(sample)]
    if not sample.size:
        return 0.0, _LEAST_NOISE
    centre = np.median(sample)
    return float(centre), max(float(sigma(sample - centre)), _LEAST_NOISE)


@dataclass(frozen=True)
class Dark:
    cube: Cube
    source: int
    """Which of the inputs. A dither that was the same in each would look like a fault."""
    exposure: int
    gain: float
    """e- for each input unit. Negative if the ramps fall."""
    skip: int
    seconds: tuple[float, ...]
    """The length of each interval between the reads that are used."""
    origins: Mapping[str, str] = field(default_factory=dict)
    """Of the gain and the frame time."""

    @property
    def pixels(self) -> int:
        return math.prod(self.cube.frame_shape)

    def exact(self, read: int) -> Pixels:
        """In e-, counting from the first read that is used."""
        return self._in_electrons(self._samples(self.skip + read))

    def _samples(self, read: int) -> Pixels:
        with np.errstate(over="ignore"):
            return self.cube.frame(self.exposure, read).astype(np.float32).ravel()

    def _in_electrons(self, samples: Pixels) -> Pixels:
        with np.errstate(over="ignore"):
            exact = samples * np.float32(self.gain)
        exact[np.isinf(exact)] = np.nan
        return exact

    def frames(self) -> Iterator[tuple[Pixels, Pixels]]:
        """Each read in e-: as it is, and dithered. Undefined samples are NaN.

        Whole numbers lie on a grid that is not symmetric about their median. A dither of one step hides it.
        """
        rng = np.random.default_rng((self.source, self.exposure))
        for k in range(self.skip, self.cube.reads):
            frame = self._samples(k)
            exact = self._in_electrons(frame)
            whole = np.array_equal(frame, np.rint(frame), equal_nan=True)
            yield exact, exact + self.gain * rng.random(frame.size, np.float32) if whole else exact

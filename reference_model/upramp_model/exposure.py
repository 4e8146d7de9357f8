"""The bit-exact model of the whole core, fed one read at a time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import SettingError
from .estimator import Expectation, Pixels
from .formats import RESULT, SAMPLE, Integers
from .kalman.integer import KalmanPixels
from .parameters import Build, Settings, check_whole
from .sums.integer import SumsPixels

_ESTIMATORS: dict[str, Callable[[Build, Settings, int, int], Pixels]] = {
    "sums": SumsPixels,
    "kalman": KalmanPixels,
}

_BLOCK = 1 << 14
"""Pixels worked on at once: few enough that the temporaries stay in the processor's cache."""


@dataclass(frozen=True)
class Outputs:
    """Everything that the core leaves in memory."""

    results: NDArray[np.void]
    """Shape (detectors, pixels), with fields `slope` (a SLOPE code), `nreads` and `flags`."""
    window: NDArray[np.uint16] | None
    """Shape (detectors, reads, 8, 32): samples as they arrived."""


class Exposure:
    """One exposure in progress. Its memory does not depend on the number of reads."""

    def __init__(self, settings: Settings, build: Build | None = None) -> None:
        build = build or Build.holding(settings.reads, estimator="kalman" if settings.tables else "sums")
        check_whole("in this build, the number of reads", settings.reads, 1, build.max_reads)
        self._settings = settings
        self._k = 0
        self._window: list[Integers] = []
        make = _ESTIMATORS[build.estimator]
        self._blocks = [
            ((detector, slice(start, start + _BLOCK)), make(build, settings, detector, size))
            for detector in range(settings.detectors)
            for start in range(0, settings.pixels, _BLOCK)
            for size in [min(_BLOCK, settings.pixels - start)]
        ]

    def add_read(self, samples: ArrayLike) -> None:
        """Take the next read: whole numbers of shape (detectors, pixels), or any that reshapes to it."""
        if self._k == self._settings.reads:
            raise SettingError(f"the exposure already has its {self._k} reads")
        frame = as_samples(samples).reshape(self._settings.detectors, self._settings.pixels)
        if self._settings.window:
            self._window.append(frame[:, self._settings.window.indices])
        for place, block in self._blocks:
            q = frame[place].astype(np.int32)
            block.update(self._k, SAMPLE.max - q if self._settings.invert else q)
        self._k += 1

    def expect(self) -> Expectation:
        """What the transient test allows the next read to be. Shapes are (detectors, pixels)."""
        planes = np.empty((2, self._settings.detectors, self._settings.pixels))
        for place, block in self._blocks:
            planes[0][place], planes[1][place] = block.expect(self._k)
        return Expectation(*planes)

    def finish(self) -> Outputs:
        settings = self._settings
        if self._k != settings.reads:
            raise SettingError(f"the exposure has {self._k} of its {settings.reads} reads")
        results = np.empty((settings.detectors, settings.pixels), RESULT)
        for place, block in self._blocks:
            results[place] = block.results()
        window = np.stack(self._window, axis=1, dtype=np.uint16) if self._window else None
        return Outputs(results, window)


def as_samples(values: ArrayLike) -> NDArray[np.uint16]:
    """`values` as 16-bit samples. Refuses any that would change."""
    array = np.asarray(values)
    if array.dtype == np.uint16:
        return array
    if not ((array >= 0) & (array <= SAMPLE.max) & (array == np.floor(array))).all():
        raise SettingError(f"samples must be whole numbers from 0 to {SAMPLE.max}")
    return array.astype(np.uint16)


def fit(reads: Iterable[ArrayLike], settings: Settings, build: Build | None = None) -> Outputs:
    """A whole exposure through the model."""
    exposure = Exposure(settings, build)
    for samples in reads:
        exposure.add_read(samples)
    return exposure.finish()

"""Simulated exposures in batches, and the bit-exact model's results for them."""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from upramp_model import Build, Settings, fit
from upramp_model.formats import SLOPE, Floats, Integers, Mask
from upramp_sim.instrument import Instrument, Observation

from .trial import Trial

_BATCH_SAMPLES = 1 << 25
"""64 MB: enough that the model's time goes on arithmetic, not on calls."""


@dataclass(frozen=True)
class Batch:
    """The truth is (exposures, pixels). `read` and `charge` hold only for pixels with one hit."""

    samples: NDArray[np.uint16]
    """(reads, exposures, pixels)"""
    flux: Floats
    hits: Integers
    read: Integers
    charge: Floats
    common_slope: Floats
    """(exposures, 1): e-/s that the noise common to a whole frame adds to a least-squares slope."""


@dataclass(frozen=True, kw_only=True)
class Bench:
    instrument: Instrument
    estimator: str
    size: int
    reads: int
    skip: int
    seed: int
    tick: Callable[[int], object] = int
    """Told how many more samples have been dealt with."""

    @property
    def build(self) -> Build:
        return Build.holding(self.reads, estimator=self.estimator)

    @property
    def seconds(self) -> float:
        return self.reads * self.instrument.detector.frame_time

    def showered(self) -> "Bench":
        """This bench with one hit a pixel on average, which gives the most pixels exactly one.

        Its frames are smaller: for the same work, more exposures measure their scatter better.
        """
        rays = replace(self.instrument.cosmic_rays, hit_rate=1 / self.seconds)
        return replace(self, instrument=replace(self.instrument, cosmic_rays=rays), size=self.size // 2)

    def settings(self, trial: Trial, pixels: int) -> Settings:
        return trial.apply(
            Settings(pixels=pixels, reads=self.reads, skip=self.skip, ceiling=self.instrument.ceiling)
        )

    def fit(self, trial: Trial, samples: NDArray[np.uint16]) -> NDArray[np.void]:
        """A result for each ramp. The reads are the first axis."""
        outputs = fit(samples, self.settings(trial, samples[0].size), self.build)
        return outputs.results.reshape(samples.shape[1:])

    def current(self, results: NDArray[np.void]) -> Floats:
        """The slopes in e-/s."""
        return results["slope"] * (
            SLOPE.lsb * self.instrument.detector.gain / self.instrument.detector.frame_time
        )

    def lone_hits(self, batch: Batch) -> Mask:
        """Pixels with one hit, which their light alone would not saturate."""
        detector = self.instrument.detector
        room = (self.instrument.ceiling - detector.bias) * detector.gain
        return (batch.hits == 1) & (batch.flux * self.seconds < room)

    def batches(self, purpose: str, exposures: int) -> Iterator[Batch]:
        """Exposures for different purposes are independent of one another."""
        step = max(_BATCH_SAMPLES // (self.reads * self.size**2), 1)
        for first in range(0, exposures, step):
            numbers = range(first, min(first + step, exposures))
            yield self._batch([(self.seed, zlib.crc32(purpose.encode()), self.reads, n) for n in numbers])
            self.tick(len(numbers) * self.reads * self.size**2)

    def _batch(self, seeds: list[tuple[int, ...]]) -> Batch:
        shape = (len(seeds), self.size**2)
        samples = np.empty((self.reads, *shape), np.uint16)
        (flux, charge), (hits, read) = np.zeros((2, *shape)), np.zeros((2, *shape), np.int32)
        common = np.empty((self.reads, len(seeds)))
        for index, seed in enumerate(seeds):
            observation = Observation(self.instrument, self.size, seed, array_seed=seed)
            for k, frame in enumerate(observation.reads(self.reads)):
                samples[k, index] = frame.ravel()
            own = observation.hits
            place = index, own["y"] * self.size + own["x"]
            np.add.at(hits, place, 1)
            read[place], charge[place] = own["read"], own["charge"]
            flux[index], common[:, index] = observation.flux.ravel(), observation.common_mode
        return Batch(samples, flux, hits, read, charge, self.polyfit(common)[:, None])

    def polyfit(self, ramps: Floats) -> Floats:
        """NumPy's slope, per second, through the fitted reads of each column."""
        times = np.arange(self.skip, self.reads) * self.instrument.detector.frame_time
        return np.polyfit(times, ramps[self.skip :], 1)[0]

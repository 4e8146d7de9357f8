"""Simulated exposures in batches, and the bit-exact model's results for them."""

import math
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from upramp_model import Build, Exposure, Grid, SettingError, Settings
from upramp_model.calibration.front_end import corrected
from upramp_model.formats import SLOPE, Floats, Mask
from upramp_sim.instrument import Instrument
from upramp_sim.instrument.crosstalk import Crosstalk
from upramp_sim.instrument.noise import Noise
from upramp_sim.instrument.pixels import PixelArray

from ...estimators.profile import NOISE_DIGITS, Trial
from ...products.calibration.encoding import typical_noise
from ..science import Scene
from ..true_maps import true_maps, true_planes
from .batch import Batch, BatchReads, observe

_BATCH_SAMPLES = 1 << 25
"""64 MB: enough that the model's time goes on arithmetic, not on calls."""
_FOOTPRINT = 12
"""Roughly, the pixels that one hit reaches in a detector with crosstalk."""


@dataclass(frozen=True, kw_only=True)
class Bench:
    instrument: Instrument
    estimator: str
    size: int
    reads: int
    skip: int
    seed: int
    compact: bool = False
    neighbours: bool = False
    calibrated_noise: float | None = None
    """For a calibrated core: the typical noise, in e-, that its corrections leave in one read."""
    tick: Callable[[int], object] = int
    """Told how many more samples have been dealt with."""

    @property
    def build(self) -> Build:
        calibrated = self.calibrated_noise is not None
        return Build.holding(
            self.reads,
            estimator=self.estimator,
            calibrated=calibrated,
            compact=self.compact,
            neighbours=self.neighbours,
        )

    @property
    def assumed(self) -> Instrument:
        """The instrument that the transient test is set for."""
        if self.calibrated_noise is None:
            return self.instrument
        return replace(self.instrument, noise=Noise().scaled_to(self.calibrated_noise))

    @property
    def side(self) -> int:
        """Of the active pixels."""
        return self.size - 2 * self.instrument.flaws.border

    def calibrated(self) -> "Bench":
        instrument = self.instrument.sized(self.size)
        array = PixelArray(instrument.detector, instrument.flaws, self.size, (self.seed,))
        if not (noise := typical_noise(true_maps(instrument, [true_planes(instrument, array)]))):
            raise SettingError("the simulated detector has no pixel that a calibrated core can use")
        return replace(self, calibrated_noise=round(noise * instrument.detector.gain, NOISE_DIGITS))

    @property
    def seconds(self) -> float:
        return self.reads * self.instrument.detector.frame_time

    def showered(self) -> "Bench":
        """This bench with one hit a pixel on average, which gives the most pixels exactly one.

        Its frames are smaller: for the same work, more exposures measure their scatter better.
        """
        reached = 1 if self.instrument.crosstalk == Crosstalk() else _FOOTPRINT
        rays = replace(self.instrument.cosmic_rays, hit_rate=1 / (reached * self.seconds))
        return replace(self, instrument=replace(self.instrument, cosmic_rays=rays), size=self.size // 2)

    def settings(self, trial: Trial, reads: BatchReads) -> Settings:
        base = Settings(pixels=reads.samples[0].size, reads=self.reads, skip=self.skip)
        if reads.front_end:
            return trial.apply(replace(base, calibration=reads.front_end.calibration()))
        return trial.apply(replace(base, ceiling=self.instrument.ceiling))

    def fit(self, trial: Trial, reads: BatchReads) -> NDArray[np.void]:
        """A result for each ramp. The neighbour stage acts on whole exposures, and not on loose pixels."""
        side = math.isqrt(reads.samples.shape[-1])
        if not (self.neighbours and reads.samples.ndim == 3 and side >= Grid.least_columns(1)):
            return self._fit(trial, reads, None)
        results = self._fit(trial, reads.parted(side), Grid(columns=side))
        return results[:, :-side]

    def _fit(self, trial: Trial, reads: BatchReads, grid: Grid | None) -> NDArray[np.void]:
        exposure = Exposure(replace(self.settings(trial, reads), grid=grid), self.build)
        for samples, levels in reads:
            exposure.add_read(samples, levels)
        return exposure.finish().results.reshape(reads.samples.shape[1:])

    def corrected(self, trial: Trial, reads: BatchReads) -> Floats:
        """The samples that reach the estimator, as (reads, pixels)."""
        settings, samples = self.settings(trial, reads), reads.samples.reshape(self.reads, -1)
        if not (settings.calibration and reads.front_end):
            return samples.astype(float)
        levels = reads.front_end.levels.reshape(samples.shape)
        return corrected(samples, levels, settings.calibration).astype(float)

    @property
    def lsb(self) -> float:
        """Of a slope, in e-/s."""
        return SLOPE.lsb * self.instrument.detector.gain / self.instrument.detector.frame_time

    def lone_hits(self, batch: Batch) -> Mask:
        """Pixels with one hit, which are not masked and which their light alone would not saturate."""
        detector = self.instrument.detector
        room = (self.instrument.ceiling - detector.bias) * detector.gain
        return (batch.hits == 1) & (batch.charge > 0) & (batch.flux * self.seconds < room) & ~batch.masked

    def batches(self, purpose: str, exposures: int) -> Iterator[Batch]:
        """Exposures for different purposes are independent of one another."""
        step = max(_BATCH_SAMPLES // (self.reads * self.size**2), 1)
        for first in range(0, exposures, step):
            numbers = range(first, min(first + step, exposures))
            seeds = [self._seed(purpose, number) for number in numbers]
            yield observe(self.instrument, self.size, self.reads, seeds, self.calibrated_noise)
            self.tick(len(numbers) * self.reads * self.size**2)

    def scenes(self, purpose: str, exposures: int) -> Iterator[Scene]:
        for number in range(exposures):
            yield Scene.observe(
                self.instrument, self.size, self.reads, self.skip, self._seed(purpose, number)
            )
            self.tick(self.reads * self.size**2)

    def _seed(self, purpose: str, number: int) -> tuple[int, ...]:
        return self.seed, zlib.crc32(purpose.encode()), self.reads, number

    def polyfit(self, ramps: Floats) -> Floats:
        """NumPy's slope, per second, through the fitted reads of each column."""
        times = np.arange(self.skip, self.reads) * self.instrument.detector.frame_time
        return np.polyfit(times, ramps[self.skip :], 1)[0]

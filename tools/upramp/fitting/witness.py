"""Keeps what `products.doubts` needs of a batch's reads: a few frames, however long the ramp."""

import numpy as np
from numpy.typing import NDArray

from upramp_model import Correction, Settings
from upramp_model.formats import SAMPLE, Floats, Integers

from ..products.doubts.evidence import LAST_READS, LEAST_PIXELS, Evidence, Fit, SampledRamps, may_fill
from .plan import Plan


class Witness:
    def __init__(
        self, plan: Plan, settings: Settings, frame_shape: tuple[int, int], pixels: Integers
    ) -> None:
        """`pixels` are those of the excerpt, which is kept elsewhere."""
        self._settings, self._shape, self._pixels = settings, frame_shape, pixels
        references: list[Integers] = []
        self._lanes: Integers = np.zeros(pixels.size, int)
        if plan.calibrated and plan.calibrated.registers["corrections"] & Correction.OFFSET.value:
            maps = plan.calibrated.encoder.maps
            references = maps.readout.uses(frame_shape, maps.lanes)[0]
            self._lanes = maps.readout.lane_of(frame_shape, maps.lanes)[pixels]
        self._counts = np.array([own.size for own in references], int)
        self._filled = np.arange(self._counts.max(initial=0)) < self._counts[:, None]
        self._references = np.zeros(self._filled.shape, np.intp)
        """A row for each lane, which is `_filled` from its start."""
        if references:
            self._references[self._filled] = np.concatenate(references)
        self._levels = np.zeros((settings.detectors, settings.reads, len(references) or 1), np.float32)
        self._ends: list[NDArray[np.uint16]] = []

    def see(self, k: int, samples: NDArray[np.uint16]) -> None:
        settings = self._settings
        if k == min(settings.skip, 1):
            self._early = samples
        if k >= max(settings.reads - LAST_READS, settings.skip):
            self._ends.append(samples)
        if self._references.size:
            self._see_references(k, samples.take(self._references, axis=1).astype(np.float32))

    def _see_references(self, k: int, references: NDArray[np.float32]) -> None:
        """Each lane's level, as the front end finds it but for a constant: the median of their rises."""
        if k == 0:
            self._starts = references
        rises = np.sort(np.where(self._filled, references - self._starts, np.inf))
        lanes = np.flatnonzero(self._counts)
        counts = self._counts[lanes]
        level = (rises[:, lanes, (counts - 1) // 2] + rises[:, lanes, counts // 2]) / 2
        self._levels[:, k, lanes] = -level if self._settings.invert else level

    def _rising(self, samples: NDArray[np.uint16]) -> NDArray[np.uint16]:
        return SAMPLE.max - samples if self._settings.invert else samples

    def early_read(self, detector: int) -> NDArray[np.uint16]:
        return self._rising(self._early[detector]).reshape(self._shape)

    def levels(self, detector: int) -> Floats:
        """Of the output of each pixel in the excerpt, in each read."""
        return self._levels[detector][:, self._lanes].astype(float)

    def evidence(self, fit: Fit, detector: int, results: NDArray[np.void], excerpt: Floats) -> Evidence:
        """`results` are this detector's, and `excerpt` is its rising ramps."""
        flags, own = results["flags"], results[self._pixels]
        used = SampledRamps.suit(own["flags"], own["nreads"])
        ramps = SampledRamps(excerpt[fit.skip :, used], self.levels(detector)[fit.skip :, used])
        ends = None
        if len(self._ends) == LAST_READS:
            bright = may_fill(results["slope"], flags, results["nreads"], fit)
            ends = np.array([self._rising(samples[detector][bright]) for samples in self._ends])
        return Evidence(
            fit=fit,
            slope_raw=results["slope"].reshape(self._shape),
            flags=flags.reshape(self._shape),
            nreads=results["nreads"].reshape(self._shape),
            ramps=ramps if used.sum() >= LEAST_PIXELS else None,
            ends=ends,
        )

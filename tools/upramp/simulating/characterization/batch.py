"""Simulated exposures side by side, with their truth."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from upramp_model import Calibration
from upramp_model.calibration.references import References
from upramp_model.calibration.words import Words
from upramp_model.formats import Floats, Integers, Mask
from upramp_sim.instrument import Instrument, Observation

from ...cube.scale import Scale
from ...fitting.calibrated import RunCalibration
from ...fitting.options import Options
from ...products.calibration.encoding import Encoder
from ..true_maps import true_maps, true_planes


@dataclass(frozen=True)
class BatchFrontEnd:
    """What a calibrated core knows of each pixel. With it, any of them can be fitted without the rest."""

    registers: dict[str, Any]
    words: Words
    levels: NDArray[np.int16]
    """What the reference pixels say of each sample."""

    def calibration(self) -> Calibration:
        return Calibration(words=self.words.reshape(1, -1), **self.registers)


@dataclass(frozen=True)
class BatchReads:
    samples: NDArray[np.uint16]
    """The first axis counts reads."""
    front_end: BatchFrontEnd | None = None

    def __getitem__(self, pixels: Mask) -> "BatchReads":
        own = self.front_end
        return BatchReads(
            np.ascontiguousarray(self.samples[:, pixels]),
            own
            and BatchFrontEnd(own.registers, own.words[pixels], np.ascontiguousarray(own.levels[:, pixels])),
        )

    def __iter__(self) -> Iterator[tuple[NDArray[np.uint16], NDArray[np.int16] | None]]:
        """The arguments of each `Exposure.add_read`."""
        for k, samples in enumerate(self.samples):
            yield samples, self.front_end.levels[k] if self.front_end else None


@dataclass(frozen=True)
class Batch:
    """The truth is (exposures, active pixels). `read` and `charge` hold only for pixels with one hit."""

    reads: BatchReads
    flux: Floats
    hits: Integers
    read: Integers
    charge: Floats
    common_mode: Floats
    """(reads, exposures): e- of noise that a whole frame shares, and that the core does not take off."""
    masked: Mask
    """By the calibration."""


def observe(
    instrument: Instrument, size: int, reads: int, seeds: Sequence[tuple[int, ...]], read_noise: float | None
) -> Batch:
    """Each exposure is of a new detector. With the `read_noise` that a core is set for, it is calibrated."""
    instrument, active = instrument.sized(size), instrument.flaws.active(size)
    shape = (len(seeds), int(active.sum()))
    samples = np.empty((reads, *shape), np.uint16)
    (flux, charge), (hits, read) = np.zeros((2, *shape)), np.zeros((2, *shape), np.int32)
    common, masked = np.zeros((reads, len(seeds))), np.zeros(shape, bool)
    words, levels, registers = np.empty(shape, np.uint32), np.empty(samples.shape, np.int16), {}
    number = active.cumsum().reshape(active.shape) - 1
    for index, seed in enumerate(seeds):
        observation = Observation(instrument, size, seed, array_seed=seed)
        cube = np.array(list(observation.reads(reads))).reshape(reads, -1)
        samples[:, index] = cube[:, active.ravel()]
        own = observation.hits
        place = index, number[own["y"], own["x"]]
        np.add.at(hits, place, 1)
        read[place], charge[place] = own["read"], own["charge"]
        flux[index] = observation.flux[active]
        if read_noise is None or not instrument.flaws.border:
            common[:, index] = observation.common_mode
        if read_noise is not None:
            maps = true_maps(instrument, [true_planes(instrument, observation.array)])
            noise = read_noise / instrument.detector.gain
            encoder = Encoder(maps=maps, frame_shape=(size, size), read_noise=noise, scale=Scale())
            registers = RunCalibration.choose(encoder, Options()).registers
            calibration = Calibration(words=encoder.words(0)[None], **registers)
            references, places = References(calibration, 0), encoder.order.argsort()[active.ravel()]
            levels[:, index] = [references.measure(frame[encoder.order])[places] for frame in cube]
            words[index], masked[index] = calibration.words[0, places], maps.planes["BAD"][active]
    front_end = None if read_noise is None else BatchFrontEnd(registers, words, levels)
    return Batch(BatchReads(samples, front_end), flux, hits, read, charge, common, masked)

"""Simulated exposures side by side, with their truth."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from upramp_model import Calibration
from upramp_model.blocks import on_every_core
from upramp_model.calibration.references import References
from upramp_model.calibration.words import Role, Words, make_words
from upramp_model.formats import Floats, Integers, Mask
from upramp_sim.instrument import Instrument, Observation

from ...cube.scale import Scale
from ...fitting.calibrated import RunCalibration
from ...fitting.options import Options
from ...products.calibration.encoding import Encoder
from ...products.reach import SPILL_RADIUS, around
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

    def __getitem__(self, pixels: Mask | slice) -> "BatchReads":
        own = self.front_end
        return BatchReads(
            np.ascontiguousarray(self.samples[:, pixels]),
            own
            and BatchFrontEnd(own.registers, own.words[pixels], np.ascontiguousarray(own.levels[:, pixels])),
        )

    def parted(self, columns: int) -> "BatchReads":
        """With a blank row after each exposure, so that all can be one frame and none hears the next."""

        def with_row(array: NDArray[Any], fill: int = 0) -> NDArray[Any]:
            return np.concatenate([array, np.full((*array.shape[:-1], columns), fill, array.dtype)], axis=-1)

        own, bad = self.front_end, int(make_words(noise=Role.BAD))
        return BatchReads(
            with_row(self.samples),
            own and BatchFrontEnd(own.registers, with_row(own.words, bad), with_row(own.levels)),
        )

    def __iter__(self) -> Iterator[tuple[NDArray[np.uint16], NDArray[np.int16] | None]]:
        """The arguments of each `Exposure.add_read`."""
        for k, samples in enumerate(self.samples):
            yield samples, self.front_end.levels[k] if self.front_end else None


@dataclass(frozen=True)
class Batch:
    """The truth is (exposures, active pixels). `read` and `charge` hold only for pixels with one hit.

    `hits` counts those that reach a pixel. Only the pixel that took most of a track has its `charge`.
    """

    reads: BatchReads
    flux: Floats
    hits: Integers
    read: Integers
    charge: Floats
    common_mode: Floats
    """(reads, exposures): e- of noise that a whole frame shares, and that the core does not take off."""
    masked: Mask
    """By the calibration."""
    restless: Mask
    """The pixels whose ramps really bend or step with no hit: telegraph pixels, and those near a full one."""


def _reached(hits: NDArray[np.void], size: int, reach: int) -> Integers:
    """For each pixel, the number of tracks that left charge within `reach` of it."""
    near, shape = np.arange(2 * reach + 1), (size + 2 * reach,) * 2
    places = (hits["y"][:, None, None] + near[:, None]) * shape[1] + hits["x"][:, None, None] + near
    area = np.int64(shape[0] * shape[1])
    counts = np.bincount(np.unique(hits["track"][:, None, None] * area + places) % area, minlength=area)
    return counts.reshape(shape)[reach : reach + size, reach : reach + size]


def _peaks(hits: NDArray[np.void]) -> NDArray[np.void]:
    """One HIT for each track: in the pixel that took most, with the charge of all."""
    ranked = hits[np.lexsort((-hits["charge"], hits["track"]))]
    peaks = ranked[np.unique(ranked["track"], return_index=True)[1]]
    peaks["charge"] = np.bincount(hits["track"], hits["charge"])[peaks["track"]]
    return peaks


def _restless(instrument: Instrument, observation: Observation, seconds: float) -> Mask:
    array, crosstalk = observation.array, instrument.crosstalk
    if not (crosstalk.spill or crosstalk.kept < 1):
        return array.telegraph
    full = array.collecting & (observation.flux * seconds > crosstalk.kept * (array.well - array.offset))
    return array.telegraph | around(full, SPILL_RADIUS)


def observe(
    instrument: Instrument, size: int, reads: int, seeds: Sequence[tuple[int, ...]], read_noise: float | None
) -> Batch:
    """Each exposure is of a new detector. With the `read_noise` that a core is set for, it is calibrated."""
    instrument, active = instrument.sized(size), instrument.flaws.active(size)
    shape = (len(seeds), int(active.sum()))
    samples = np.empty((reads, *shape), np.uint16)
    (flux, charge), (hits, read) = np.zeros((2, *shape)), np.zeros((2, *shape), np.int32)
    common, (masked, restless) = np.zeros((reads, len(seeds))), np.zeros((2, *shape), bool)
    words, levels = np.empty(shape, np.uint32), np.empty(samples.shape, np.int16)
    number = active.cumsum().reshape(active.shape) - 1

    def expose(index: int) -> dict[str, Any]:
        """Fills in one exposure, and returns the front end's registers."""
        observation, registers = Observation(instrument, size, seeds[index], array_seed=seeds[index]), {}
        cube = np.array(list(observation.reads(reads))).reshape(reads, -1)
        samples[:, index] = cube[:, active.ravel()]
        own = _peaks(observation.hits)
        place = index, number[own["y"], own["x"]]
        hits[index] = _reached(observation.hits, size, int(instrument.crosstalk.kept < 1))[active]
        restless[index] = _restless(instrument, observation, reads * instrument.detector.frame_time)[active]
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
        return registers

    *_, registers = on_every_core(expose, range(len(seeds)), size**2)
    front_end = None if read_noise is None else BatchFrontEnd(registers, words, levels)
    return Batch(BatchReads(samples, front_end), flux, hits, read, charge, common, masked, restless)

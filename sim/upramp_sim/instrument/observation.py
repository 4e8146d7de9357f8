"""One exposure of one detector, made a read at a time."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from upramp_model.formats import Floats

from .cosmic_rays import HIT
from .description import Instrument
from .noise import ReadNoise
from .pixels import PixelArray
from .tracks import spread


class Observation:
    """`seed` picks the field, the hits and the noise. `array_seed` picks the detector's fixed patterns."""

    def __init__(
        self, instrument: Instrument, size: int, seed: tuple[int, ...], array_seed: tuple[int, ...] = (0,)
    ) -> None:
        self._instrument, self._size = instrument, size
        # Streams of their own, so that a change to one part leaves the draws of the others alone.
        rng = np.random.default_rng(seed)
        sky, self._photons, self._rays, self._noise, self._drift, self._tracks, self._flips = rng.spawn(7)
        self.array = PixelArray(instrument.detector, instrument.flaws, size, array_seed)
        self._hits = [np.empty(0, HIT)]
        light = (instrument.sky.photocurrent(size, sky) + self.array.dark_current) * self.array.active
        self._current = light * self.array.collecting
        self.flux = np.where(self.array.collecting, self.coupled(self._current), light)
        """The true slope in e-/s, after the coupling. That of a dead pixel is what it would have had."""
        self.common_mode: list[float] = []
        """Each read's noise in e-, averaged over the frame: what perfect reference pixels would measure."""

    @property
    def hits(self) -> NDArray[np.void]:
        """Every HIT of the reads made so far."""
        return np.concatenate(self._hits)

    def coupled(self, signal: Floats) -> Floats:
        """What the pixels show of a signal, once it has leaked into their neighbours."""
        return self._instrument.crosstalk.coupled(signal, self.array.active)

    def reads(self, count: int) -> Iterator[NDArray[np.uint16]]:
        """Reset the array, and read it `count` times. Read 0 comes one frame time after the reset."""
        detector, crosstalk, array = self._instrument.detector, self._instrument.crosstalk, self.array
        readout = ReadNoise(self._instrument.noise, self._size, self._instrument.flaws, array.white)
        offsets = readout.offsets(detector.frame_time, self._drift)
        flips = array.flips(detector.frame_time, self._flips)
        # More than this fills any well at once, and could be too much for the Poisson generator.
        arriving = np.minimum(self._current * detector.frame_time, 1e15)
        charge = self._noise.normal(array.offset, detector.reset_noise)
        self._hits, self.common_mode, tracks = self._hits[:1], [], 0
        for k in range(count):
            charge += self._photons.poisson(arriving)
            hits = self._instrument.cosmic_rays.draw(self._size, k, detector.frame_time, tracks, self._rays)
            tracks += hits.size
            hits = spread(hits, crosstalk, self._size, self._tracks)
            hits = hits[array.collecting[hits["y"], hits["x"]]]
            np.add.at(charge, (hits["y"], hits["x"]), hits["charge"])
            self._hits.append(hits)
            crosstalk.overflow(charge, array.well, array.collecting)
            anomaly = array.anomaly * math.exp(-k * detector.frame_time / detector.reset_decay)
            noise = readout.draw(self._noise)
            noise += next(offsets)
            self.common_mode.append(float(noise.mean()))
            noise[array.telegraph] += next(flips)
            yield detector.digitize(self._level(charge) + anomaly + noise)

    def _level(self, charge: Floats) -> Floats:
        """The fixed bias arises in the read-out, so only the rise above it is coupled."""
        level = self.array.level(np.minimum(charge, self.array.well))
        if self._instrument.crosstalk.kept == 1:
            return level
        return self.array.offset + self.coupled(level - self.array.offset)

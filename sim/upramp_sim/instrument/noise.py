"""The noise of one read of an HxRG array. The terms are those of Rauscher (2015), arXiv:1509.06264."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from upramp_model import SettingError
from upramp_model.formats import Floats

from .flaws import Flaws
from .parameter import Part, check_range, parameter

Frame = NDArray[np.float32]

MOST_NOISE = 1e4
"""e-"""
_IDEAL = Flaws()


@dataclass(frozen=True, kw_only=True)
class Noise(Part):
    """Each term is an rms in one read. The paper gives all but the last, which makes up its total."""

    white_noise: float = parameter(5.2, "NWHITE", "white read noise, e-", 0, MOST_NOISE)
    pedestal_noise: float = parameter(4.0, "NPEDEST", "pedestal drift of a whole read, e-", 0, MOST_NOISE)
    shared_pink_noise: float = parameter(3.0, "NCPINK", "1/f noise shared by the outputs, e-", 0, MOST_NOISE)
    output_pink_noise: float = parameter(1.0, "NUPINK", "1/f noise of each output, e-", 0, MOST_NOISE)
    column_noise: float = parameter(0.5, "NACN", "alternating-column noise, e-", 0, MOST_NOISE)
    picture_frame_noise: float = parameter(1.35, "NFRAME", "picture-frame noise, e-", 0, MOST_NOISE)

    @property
    def total(self) -> float:
        """e- rms in one read."""
        return math.hypot(*self.values().values())

    def scaled_to(self, total: float) -> "Noise":
        check_range("read_noise", total, 0, MOST_NOISE)
        if not self.total:
            raise SettingError("every noise term is 0, so there is nothing to scale to the read noise")
        return replace(self, **{name: rms / self.total * total for name, rms in self.values().items()})


def pink(rng: np.random.Generator, count: int, length: int) -> Frame:
    """`count` series of unit variance whose power falls as 1/f, from one cycle a series upward."""
    # A multiple of 64 keeps the transform quick, and gives the shortest series a spectrum.
    padded = -(-length // 64) * 64
    amplitude = np.zeros(padded // 2 + 1, np.float32)
    amplitude[1:-1] = np.arange(1, padded // 2) ** -0.5
    amplitude /= 2 * np.linalg.norm(amplitude)
    spectrum = rng.standard_normal((count, 2 * amplitude.size), np.float32).view(np.complex64)
    return np.fft.irfft(spectrum * (amplitude * padded), padded)[:, :length].astype(np.float32, copy=False)


def picture_frame(size: int) -> Frame:
    """A pattern of unit rms that rises towards the edges of the array."""
    centres = (np.arange(size, dtype=np.float32) + 0.5) / size
    edge = np.exp(-np.minimum(centres, 1 - centres) / 0.1)
    pattern = np.maximum.outer(edge, edge)
    return pattern / np.sqrt(np.mean(pattern**2))


class ReadNoise:
    """Draws the noise of square frames, in the order of the flaws' read-out."""

    def __init__(self, noise: Noise, size: int, flaws: Flaws = _IDEAL, white: Frame | float = 1.0) -> None:
        """`white` scales each pixel's white noise."""
        self._noise, self._size, self._flaws = noise, size, flaws
        self._white = noise.white_noise * white
        self._turned, self._turns = flaws.readout.turned, flaws.readout.row_order(size).argsort()
        self._width = flaws.strip_width(size)
        self._outputs = -(-size // self._width)
        self._picture_frame = noise.picture_frame_noise * picture_frame(size) * flaws.active(size)

    def offsets(self, seconds: float, rng: np.random.Generator) -> Iterator[Floats]:
        """Each pixel's offset in e-, at reads `seconds` apart. Every output wanders on its own."""
        flaws, sign = self._flaws, (-1) ** np.arange(self._size)
        together, apart = self._wander(seconds, rng), self._wander(seconds, rng.spawn(1)[0])
        while True:
            frame = np.empty((self._size, self._size))
            self._turned(frame)[:] = flaws.output_drift * next(together) + flaws.column_drift * sign * next(
                apart
            )
            yield frame

    def _wander(self, seconds: float, rng: np.random.Generator) -> Iterator[Floats]:
        """For each column, its output's value of a slow process of unit rms."""
        memory = math.exp(-seconds / self._flaws.drift_time)
        offset = rng.standard_normal(self._outputs)
        while True:
            yield offset.repeat(self._width)[: self._size]
            offset = rng.normal(memory * offset, math.sqrt(1 - memory**2))

    def draw(self, rng: np.random.Generator) -> Frame:
        """One read's noise in e-, independent of every other read's."""
        noise, size = self._noise, self._size
        frame = rng.standard_normal((size, size), np.float32)
        frame *= self._white
        rows = self._turned(frame)
        rows += self._pink(rng)[self._turns]
        even, odd = noise.column_noise * pink(rng, 2, size)[:, self._turns]
        rows[:, 0::2] += even[:, None]
        rows[:, 1::2] += odd[:, None]
        frame += rng.normal(0, noise.pedestal_noise) + rng.normal() * self._picture_frame
        return frame

    def _pink(self, rng: np.random.Generator) -> Frame:
        series = pink(rng, 1 + self._outputs, self._size * self._width).reshape(-1, self._size, self._width)
        strips = self._noise.shared_pink_noise * series[0] + self._noise.output_pink_noise * series[1:]
        # Neighbouring outputs scan their rows in opposite directions.
        strips[1::2] = strips[1::2, :, ::-1]
        return strips.transpose(1, 0, 2).reshape(self._size, -1)[:, : self._size]

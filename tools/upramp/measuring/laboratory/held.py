"""A flat that is held whole, since a ramp is judged by where it and its neighbours end."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from upramp_model.blocks import on_every_core
from upramp_model.formats import Integers, Mask

from ..dark_frames.ramps import Pixels
from .exposures import Corrected, read_times
from .lit_ramps import LEAST_WELL, LitRamps

LIT = 20
"""Read-noise sigmas of a rise that is surely light."""
_BLOCK_SAMPLES = 1 << 17
_SPILLING = 0.98
"""Of its top: from here on a pixel may pass charge to those beside it."""
_BAND = 8
"""Rows that are sampled together, so that they hold most of their own neighbours."""

_Found = TypeVar("_Found")


class Steps(NamedTuple):
    """Some pixels of a flat."""

    ramps: LitRamps
    top: Pixels
    full: Mask
    unspilled: Mask
    """The steps that end before any pixel beside this one has filled."""

    def usable(self, share: float, *, spills: bool) -> Mask:
        return self.ramps.steps_below(share, self.top, self.full) & (self.unspilled | (not spills))


class HeldFlat:
    """With `most`, only about so many pixels are looked at. Use it where NumPy may divide by 0."""

    def __init__(
        self,
        flat: Corrected,
        bias: Pixels,
        noise: Pixels,
        tick: Callable[[], object],
        most: int | None = None,
    ) -> None:
        self._flat, self._bias, self._noise = flat, bias, noise
        self._held, self._times = flat.hold(tick), read_times(flat)[:, None]
        shape, reads = flat.cube.frame_shape, flat.cube.reads
        period = _BAND * max(bias.size // (most or bias.size), 1)
        place = (np.arange(shape[0]) - min(period, shape[0]) // 2).repeat(shape[1]) % period
        self.top, self.light = np.zeros((2, bias.size), np.float32)
        self.full, filled = np.zeros(bias.size, bool), np.full(bias.size, reads, np.int32)

        def climb(block: Integers) -> None:
            ramps = self._ramps(block)
            top, self.light[block], self.full[block] = ramps.climb()
            arrival = (ramps.rise >= _SPILLING * top).argmax(axis=0)
            self.top[block], filled[block] = top, np.where(top > LEAST_WELL * ramps.noise, arrival, reads)

        self.in_blocks(climb, np.flatnonzero((place <= _BAND) | (place == period - 1)))
        around = np.pad(filled.reshape(shape), 1, constant_values=reads)
        beside = around[:-2, 1:-1], around[2:, 1:-1], around[1:-1, :-2], around[1:-1, 2:]
        self._spilled_from = np.minimum.reduce(beside).ravel()
        self.lit = (place < _BAND) & (self.light > LIT * noise)

    def in_blocks(self, job: Callable[[Integers], _Found], pixels: Integers) -> list[_Found]:
        width = max(_BLOCK_SAMPLES // len(self._held), 1)
        return on_every_core(
            job, (pixels[n : n + width] for n in range(0, pixels.size, width)), _BLOCK_SAMPLES
        )

    def _ramps(self, pixels: Integers) -> LitRamps:
        rise = np.multiply(self._held.take(pixels, axis=1), self._flat.gain, dtype=float) - self._bias[pixels]
        return LitRamps(rise, self._times, self._noise[pixels], self._flat.skip)

    def steps(self, pixels: Integers) -> Steps:
        ends = np.arange(self._flat.skip + 1, len(self._held))[:, None]
        unspilled = ends < self._spilled_from[pixels]
        return Steps(self._ramps(pixels), self.top[pixels], self.full[pixels], unspilled)

"""Exposures as the core's front end would see them: in the cube's unit, rising, and less the references."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from upramp_model.formats import Floats, Mask

from ...fitting.reference_correction import ReferenceCorrection
from ..dark_frames.ramps import Dark, Pixels, centre_and_noise
from .layout import FrameLayout

_NOISE_IN_SAMPLES = 12
"""How finely the references are measured, unless whole numbers are coarser."""


def name_of(exposure: Dark) -> str:
    cube = exposure.cube
    name = cube.name if cube.paths else f"array {exposure.source + 1}"
    return name + f" (exposure {exposure.exposure})" * (cube.exposures > 1)


def rising(exposure: Dark, k: int) -> Pixels:
    """Read `k`, flat, with the sign that makes charge raise it. Undefined samples are NaN."""
    with np.errstate(over="ignore"):
        frame = exposure.cube.frame(exposure.exposure, k).astype(np.float32).ravel()
    frame[np.isinf(frame)] = np.nan
    return frame if exposure.gain > 0 else -frame


def read_times(exposure: Dark) -> Floats:
    """Seconds since the reset. Unless the cube says otherwise, read 0 comes one frame time after it."""
    cube, skip = exposure.cube, exposure.skip
    if cube.times and np.allclose(np.diff(cube.times)[skip:], exposure.seconds):
        return np.array(cube.times)
    return exposure.seconds[0] * np.arange(1.0, cube.reads + 1)


@dataclass(frozen=True)
class ReadCorrector:
    layout: FrameLayout
    bias: Pixels
    whole: bool
    """The cube holds whole numbers."""
    step: float
    """Of a sample, in the cube's unit."""
    left_out: Mask
    """Reference pixels that are bad."""

    @classmethod
    def suiting(cls, dark: Dark, layout: FrameLayout, bias: Pixels) -> "ReadCorrector":
        first, second = rising(dark, dark.skip), rising(dark, dark.skip + 1)
        whole = np.array_equal(first, np.rint(first), equal_nan=True)
        # Not a median, which is 0 where the noise is under one step of the converter.
        change = np.abs(np.nan_to_num(second - first - centre_and_noise(second - first)[0]))
        noise = float(np.minimum(change, np.quantile(change, 0.99)).mean())
        step = max(noise / _NOISE_IN_SAMPLES, whole) or 1
        return cls(layout, bias.astype(np.float32), whole, step, np.isnan(bias) & ~layout.active)

    @cached_property
    def _correction(self) -> ReferenceCorrection:
        layout = self.layout
        return ReferenceCorrection(self.left_out.reshape(layout.shape), layout.readout, layout.odd_even)

    def levels(self, first: Pixels) -> Callable[[Pixels], Pixels | float]:
        """From each read to what comes off it, in an exposure that begins with the read `first`."""
        if not self.layout.readout.has_references:
            return lambda _: 0.0
        # The flats may be of another day than the darks, and further from the bias than the core would allow.
        offset = round(centre_and_noise((first - self.bias)[~self.layout.active])[0] / self.step)
        measure = self._correction.exposure()
        return lambda frame: (measure((frame - self.bias) / self.step - offset) + offset) * self.step

    def __call__(self, exposure: Dark, among: Mask | None = None) -> "Corrected":
        own = {item.name: getattr(exposure, item.name) for item in fields(exposure)}
        return replace(Corrected(**own, corrector=self, among=among), gain=np.sign(exposure.gain).item())


@dataclass(frozen=True, kw_only=True)
class Corrected(Dark):
    corrector: ReadCorrector
    among: Mask | None
    """The pixels that `frames` gives, if not all."""

    @property
    def pixels(self) -> int:
        return super().pixels if self.among is None else int(self.among.sum())

    def frames(self) -> Iterator[tuple[Pixels, Pixels]]:
        """Each read as it is, and corrected. For some of the pixels, the second is dithered too."""
        levels = self.corrector.levels(rising(self, self.skip))
        if self.among is None:
            for k in range(self.skip, self.cube.reads):
                frame = rising(self, k)
                yield frame, frame - levels(frame)
        else:
            for exact, dithered in super().frames():
                yield exact[self.among], (dithered - levels(exact))[self.among]

    def hold(self, tick: Callable[[], object]) -> NDArray[Any]:
        """(reads, pixels), with the cube's own sign, and in no more memory than the cube would take."""
        narrow = self.cube.dtype.kind in "ui" and self.cube.dtype.itemsize <= 2
        held = np.empty(
            (self.cube.reads, self.pixels), self.cube.dtype.newbyteorder("=") if narrow else np.float32
        )
        levels = self.corrector.levels(rising(self, 0))
        for k in range(self.cube.reads):
            frame = rising(self, k)
            frame = self.gain * (frame - np.nan_to_num(levels(frame)))
            held[k] = (
                np.rint(frame).clip(np.iinfo(held.dtype).min, np.iinfo(held.dtype).max) if narrow else frame
            )
            tick()
        return held

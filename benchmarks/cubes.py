"""Plain cubes for benchmarks: a flat sky, white read noise, Poisson noise, and at most one hit a pixel."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from upramp.cube.scale import Scale
from upramp.products.calibration.encoding import Encoder
from upramp.products.calibration.maps import Maps
from upramp_model import BUILDS, Border, Build, Calibration, Design, Readout, Settings, Window
from upramp_model.formats import Floats, Mask

FRAME_TIME, READ_NOISE, SKIP = Design.frame_time, Design.read_noise, Settings.skip
HIT_CHARGES = (100.0, 30_000.0)
"""e-, with dN/dq proportional to q^-1.5."""
_HIT_SHARE = 1 / 16
_BORDER = 4
MEASURED = BUILDS | {"compact": Build(estimator="kalman", compact=True)}
"""The builds whose throughput the manual gives."""


@dataclass(frozen=True)
class Scene:
    side: int = 1024
    reads: int = 71
    flux: float = 1.0
    """e-/s, at 1 e-/DN."""
    seed: int = 0
    dark_border: bool = False
    """The pixels that `maps` calls references see no light and no hit, as on a real detector."""

    @property
    def hit(self) -> Mask:
        """The first rows. Each pixel of them is hit once, at any read after the first fitted one."""
        return np.broadcast_to(np.arange(self.side)[:, None] < self.side * _HIT_SHARE, (self.side, self.side))

    def frames(self, detector: int = 0) -> Iterator[NDArray[np.uint16]]:
        rng, shape = np.random.default_rng([self.seed, detector]), self.hit.shape
        arrival = np.where(self.hit, rng.integers(SKIP + 1, self.reads, shape), -1)
        size = rng.uniform(HIT_CHARGES[1] ** -0.5, HIT_CHARGES[0] ** -0.5, shape) ** -2
        charge = rng.normal(5000, 200, shape)
        border = _BORDER * self.dark_border
        lit = np.pad(np.ones(np.subtract(shape, 2 * border), bool), border)
        for k in range(self.reads):
            charge += lit * (rng.poisson(self.flux * FRAME_TIME, shape) + size * (arrival == k))
            yield (
                np.rint(charge + READ_NOISE * rng.standard_normal(shape, np.float32))
                .clip(0, 65535)
                .astype("u2")
            )

    def cube(self) -> NDArray[np.uint16]:
        return np.stack(list(self.frames()))

    def write(self, path: Path, detectors: int = 1) -> None:
        """A frame at a time, so that the focal plane needs little memory."""
        header = fits.PrimaryHDU(np.zeros((1, 1, 1, 1), np.uint16)).header
        header.update(NAXIS1=self.side, NAXIS2=self.side, NAXIS3=self.reads, NAXIS4=detectors)
        with fits.StreamingHDU(str(path), header) as stream:
            for detector in range(detectors):
                for frame in self.frames(detector):
                    stream.write((frame ^ 0x8000).view(np.int16))

    def maps(self, detector: int = 0) -> Maps:
        """A calibration that gives every correction work to do. It is for timing, and is not the truth."""
        first = next(self.frames(detector)).astype(np.float32)
        levels = {"READ_NOISE": READ_NOISE, "CEILING": 50_000, "CURVE": 1e-6, "BAD": 0}
        planes = {name: np.full_like(first, level) for name, level in levels.items()}
        return Maps(
            planes={"BIAS": first} | planes,
            readout=Readout(border=Border.all_round(_BORDER), outputs=max(self.side // 64, 1)),
        )

    def exposure(self, build: Build, detectors: range) -> tuple[NDArray[np.uint16], Settings]:
        """A cube of shape (reads, detectors, pixels), and settings that use all that `build` has."""
        frames = np.array([list(self.frames(detector)) for detector in detectors])
        cube = frames.reshape(len(detectors), self.reads, -1).swapaxes(0, 1)
        settings = Settings(
            pixels=self.side**2,
            detectors=len(detectors),
            reads=self.reads,
            window=Window(start=0, stride=self.side),
            tables=Design().tables(self.reads) if build.estimator == "kalman" else None,
        )
        if build.calibrated:
            shape, words = frames.shape[2:], []
            for detector in detectors:
                maps = self.maps(detector)
                encoder = Encoder(
                    maps=maps, frame_shape=shape, read_noise=READ_NOISE, scale=Scale(), window=(0, 0)
                )
                words.append(encoder.words(0))
            calibration = Calibration(words=np.array(words), outputs=maps.lanes)
            cube, settings = cube[..., encoder.order], replace(settings, window=None, calibration=calibration)
        if build.neighbours:
            settings = replace(settings, grid=self.maps(0).readout.grid(frames.shape[2:]))
        return cube, settings

    def best_fit(self) -> tuple[Floats, float]:
        """The generalised least-squares weights of the fitted reads, and their slope's sigma, in e-/s."""
        i = np.arange(self.reads - SKIP)
        covariance = READ_NOISE**2 * np.eye(len(i)) + self.flux * FRAME_TIME * np.minimum.outer(i, i)
        line = np.column_stack([np.ones(len(i)), i * FRAME_TIME])
        weighted = np.linalg.solve(covariance, line).T
        inverse = np.linalg.inv(weighted @ line)
        return (inverse @ weighted)[1], float(np.sqrt(inverse[1, 1]))

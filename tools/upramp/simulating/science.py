"""What a scientist would ask of a fit: how many slopes mislead, and how a hit changes a star's flux.

These figures need whole images, so they come from `run` itself.
"""

import logging
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from upramp_model.formats import Floats, Mask
from upramp_sim.instrument import Instrument, Observation

from ..fitting.job import run
from ..products.calibration.maps import Maps
from .intervals import Estimate, mean, root_mean, share
from .true_maps import true_maps, true_planes

WRONG = 5
"""A slope is wrong if it is further than this many of its own errors from the truth."""
FAINT_STARS = (3, 30)
"""e-/s above the sky, in 3 x 3 pixels."""
STRUCK = 3
"""e-. A pixel is struck if hits move it by more."""


class Image(NamedTuple):
    """What a fit gives, in e-/s."""

    slope: NDArray[np.floating]
    err: NDArray[np.floating]
    unmarked: Mask
    """The slopes of which nothing warns."""


@dataclass(frozen=True)
class Scene:
    """One exposure of a new detector, and its truth."""

    instrument: Instrument
    skip: int
    cube: NDArray[np.uint16]
    maps: Maps
    flux: Floats
    good: Mask
    """The pixels that see light, and are not hot, dead or noisy."""
    telegraph: Mask
    struck: Mask

    @classmethod
    def observe(
        cls, instrument: Instrument, size: int, reads: int, skip: int, seed: tuple[int, ...]
    ) -> "Scene":
        instrument = instrument.sized(size)
        observation = Observation(instrument, size, seed, array_seed=seed)
        cube, array = np.array(list(observation.reads(reads))), observation.array
        hits, charge = observation.hits[observation.hits["read"] > skip], np.zeros((size, size))
        np.add.at(charge, (hits["y"], hits["x"]), hits["charge"])
        maps, good = true_maps(instrument, [true_planes(instrument, array)]), array.active & ~array.bad
        struck = observation.coupled(charge) > STRUCK
        return cls(instrument, skip, cube, maps, observation.flux, good, array.telegraph, struck)

    def fit(self, *, with_maps: bool, **settings: Any) -> Image:
        """Through the model, with the true calibration or with one ceiling. `settings` are those of `run`."""
        detector = self.instrument.detector
        settings |= {"skip": self.skip, "gain": detector.gain, "frame_time": detector.frame_time}
        with tempfile.TemporaryDirectory() as folder, _no_notices():
            if with_maps:
                settings["calibration"] = Path(folder, "calibration.fits")
                self.maps.write(settings["calibration"])
            else:
                settings = {"read_noise": self.instrument.noise.total} | settings
                settings["ceiling"] = self.instrument.ceiling
            result = run(self.cube, engine="model", window=False, **settings)
        return Image(detector.gain * result.slope, detector.gain * result.err, result.usable)


@contextmanager
def _no_notices() -> Iterator[None]:
    """They would speak of a cube that the user never sees."""
    log = logging.getLogger("upramp")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        yield
    finally:
        log.setLevel(level)


def _apertures(plane: NDArray[Any]) -> NDArray[Any]:
    """The 3 x 3 pixels around each pixel that has them, along the first axis."""
    return np.moveaxis(sliding_window_view(plane, (3, 3)).reshape(*np.subtract(plane.shape, 2), 9), -1, 0)


class ScienceScore:
    """One fit's counts, exposure by exposure."""

    def __init__(self) -> None:
        self._sums: dict[str, list[float]] = defaultdict(list)

    def _add(self, **values: NDArray[Any]) -> None:
        for name, own in values.items():
            self._sums[name].append(float(own.sum()))

    def add(self, scene: Scene, image: Image) -> None:
        error, steady = image.slope - scene.flux, scene.good & ~scene.telegraph
        wrong, flipping = image.unmarked & (np.abs(error) > WRONG * image.err), scene.good & scene.telegraph
        self._add(steady=steady, wrong=wrong & steady, marked=steady & ~image.unmarked)
        self._add(flipping=flipping, flipping_wrong=wrong & flipping)
        if (clean := steady & image.unmarked & ~scene.struck).any():
            # Photometry takes the sky off, and with it the error that a whole frame shares.
            self._add_stars(scene, np.where(steady, error - np.median(error[clean]), np.nan))
            sky = clean & (scene.flux <= np.median(scene.flux[clean]))
            self._add(sky=sky, sky_square=error[sky] ** 2)

    def _add_stars(self, scene: Scene, error: Floats) -> None:
        """Every slope counts, marked or not: a star with a hole in it has no flux."""
        light = _apertures(scene.flux - np.median(scene.flux, axis=1, keepdims=True))
        flux, off = light.sum(axis=0), _apertures(error).sum(axis=0)
        stars = (light[4] == light.max(axis=0)) & (flux >= FAINT_STARS[0]) & (flux <= FAINT_STARS[1])
        stars &= np.isfinite(off)
        hit = _apertures(scene.struck).any(axis=0)
        for name, own in ("hit", stars & hit), ("spared", stars & ~hit):
            relative = off[own] / flux[own]
            self._add(**{name: own, f"{name}_error": relative, f"{name}_square": relative**2})

    def figures(self) -> dict[str, Estimate | None]:
        sums = self._sums
        return {
            "wrong_unmarked": share(sums["wrong"], sums["steady"]),
            "telegraph_wrong_unmarked": share(sums["flipping_wrong"], sums["flipping"]),
            "marked": share(sums["marked"], sums["steady"]),
            "sky_rms_e_per_s": root_mean(sums["sky_square"], sums["sky"]),
            "hit_star_bias": mean(sums["hit_error"], sums["hit"]),
            "hit_star_rms": root_mean(sums["hit_square"], sums["hit"]),
            "spared_star_rms": root_mean(sums["spared_square"], sums["spared"]),
        }

"""Stars and galaxies, spread by the point-spread function."""

from typing import NamedTuple

import numpy as np

from upramp_model.formats import Floats

CORE_SIGMA = 0.55
HALO_SIGMA = 2.0
HALO_SHARE = 0.05
"""The point-spread function is a Gaussian core, of which this share is blurred into a halo. In pixels."""

_STAMP = np.arange(-4, 5)
_HALO = np.arange(-8, 9)
_MARGIN = 8
"""Pixels beyond the frame in which sources are placed, so that its edges are no darker."""


class Population(NamedTuple):
    """The number brighter than AB magnitude m goes as `10 ** (slope * (m - reference))`."""

    reference: float
    slope: float
    brightest: float
    faintest: float
    widest: float
    """Gaussian sigma in pixels, before the point-spread function."""

    def brighter_than(self, magnitude: float) -> float:
        return 10 ** (self.slope * (magnitude - self.reference))


STARS = Population(reference=16, slope=0.3, brightest=5, faintest=19, widest=0)
GALAXIES = Population(reference=19, slope=0.45, brightest=12, faintest=21, widest=1)


def _profile(distance: Floats, sigma: Floats | float) -> Floats:
    weights = np.exp(-0.5 * (distance / sigma) ** 2)
    return weights / weights.sum(axis=-1, keepdims=True)


def _add(image: Floats, population: Population, density: float, rng: np.random.Generator) -> None:
    side = len(image) - 2 * _STAMP.max()
    bright, faint = (
        population.brighter_than(population.brightest),
        population.brighter_than(population.faintest),
    )
    count = rng.poisson(density * side**2 * (faint - bright))
    magnitude = population.reference + np.log10(rng.uniform(bright, faint, (count, 1))) / population.slope
    sigma = np.hypot(CORE_SIGMA, rng.uniform(0, population.widest, (count, 1)))
    y, x = rng.integers(side, size=(2, count, 1)) + _STAMP.max() + _STAMP
    down, across = _profile(_STAMP - rng.uniform(-0.5, 0.5, (2, count, 1)), sigma)
    across *= 10 ** (-0.4 * magnitude)
    for row in range(_STAMP.size):
        np.add.at(
            image.ravel(), (y[:, row, None] * len(image) + x).ravel(), (down[:, row, None] * across).ravel()
        )


def _blur(image: Floats) -> Floats:
    kernel = _profile(_HALO.astype(float), HALO_SIGMA)
    for axis in (0, 1):
        image = np.apply_along_axis(np.convolve, axis, image, kernel, "same")
    return image


def render(densities: dict[Population, float], size: int, rng: np.random.Generator) -> Floats:
    """Flux in each pixel, in units of magnitude 0.

    A density is the number, per pixel, that are brighter than the population's reference.
    """
    border = _MARGIN + _STAMP.max()
    image = np.zeros((size + 2 * border,) * 2)
    for population, density in densities.items():
        _add(image, population, density, rng)
    image += HALO_SHARE * (_blur(image) - image)
    return image[border:-border, border:-border]

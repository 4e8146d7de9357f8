"""The sky, and the photocurrent that it makes. Wavelength rises along y, as behind a wedge filter."""

import math
from dataclasses import dataclass, replace

import numpy as np

from upramp_model.formats import Floats

from .parameter import Part, check_range, parameter
from .sources import GALAXIES, STARS, render

LIGHT_SPEED = 2.99792458e14
"""um/s"""
PLANCK = 6.62607015e-25
"""nJ s"""
SUN_WAVELENGTH = 14388 / 5772
"""hc/kT in um, for the Sun."""
AB_ZERO = 3631e-17
"""nW/m^2/Hz at magnitude 0."""


def sunlight(wavelength: Floats | float) -> Floats:
    """The shape of lambda I_lambda for a black body as hot as the Sun."""
    return wavelength**-4 / np.expm1(SUN_WAVELENGTH / wavelength)


def cirrus(size: int, rng: np.random.Generator) -> Floats:
    """A positive pattern with a mean of 1, whose logarithm has power that falls as k^-3."""
    k = np.hypot.outer(np.fft.fftfreq(size), np.fft.rfftfreq(size))
    k[0, 0] = np.inf
    field = np.fft.irfft2(np.fft.rfft2(rng.standard_normal((size, size))) * k**-1.5, (size, size))
    pattern = np.exp(0.5 * field / (field.std() or 1))
    return pattern / pattern.mean()


@dataclass(frozen=True, kw_only=True)
class Sky(Part):
    zodiacal: float = parameter(500.0, "ZODI", "zodiacal light at mid-band, nW/m2/sr", 0, 1e12)
    galactic: float = parameter(20.0, "DGL", "mean diffuse galactic light, nW/m2/sr", 0, 1e12)
    stars: float = parameter(2000.0, "STARS", "stars brighter than AB 16, per deg2", 0, 1e5)
    galaxies: float = parameter(500.0, "GALAXIES", "galaxies brighter than AB 19, per deg2", 0, 1e5)
    band_start: float = parameter(0.75, "WAVE0", "wavelength of the first row, um", 0.1, 30)
    band_end: float = parameter(1.11, "WAVE1", "wavelength of the last row, um", 0.1, 30)
    resolution: float = parameter(41.0, "SPECRES", "wavelength over bandwidth", 0.1, 1e6)
    aperture: float = parameter(0.2, "APERTURE", "diameter of the telescope, m", 1e-3, 100)
    pixel_scale: float = parameter(6.2, "PIXSCALE", "side of a pixel, arcsec", 1e-3, 30)
    efficiency: float = parameter(0.55, "EFFICNCY", "electrons for each photon at the aperture", 1e-6, 1)

    @property
    def _mid_band(self) -> float:
        return (self.band_start + self.band_end) / 2

    @property
    def _solid_angle(self) -> float:
        """Of a pixel, in sr."""
        return math.radians(self.pixel_scale / 3600) ** 2

    def response(self, wavelength: Floats | float) -> Floats | float:
        """e-/s for 1 nW/m^2/sr: the paper's first equation."""
        throughput = math.pi / 4 * self.aperture**2 * self._solid_angle
        return self.efficiency * throughput / (PLANCK * LIGHT_SPEED / wavelength) / self.resolution

    @property
    def diffuse_current(self) -> float:
        """e-/s at mid-band, between the stars."""
        return (self.zodiacal + self.galactic) * float(self.response(self._mid_band))

    def with_zodiacal_current(self, current: float) -> "Sky":
        """This sky with the zodiacal light that gives `current` e-/s at mid-band."""
        check_range("sky", current, 0, 1e6)
        return replace(self, zodiacal=current / float(self.response(self._mid_band)))

    def dark(self) -> "Sky":
        return replace(self, zodiacal=0, galactic=0, stars=0, galaxies=0)

    def photocurrent(self, size: int, rng: np.random.Generator) -> Floats:
        """A random field in e-/s. The band spans the frame whatever its size."""
        wavelength = np.interp(np.arange(size) + 0.5, (0, size), (self.band_start, self.band_end))[:, None]
        zodiacal = self.zodiacal * sunlight(wavelength) / sunlight(self._mid_band)
        pixel_area = (self.pixel_scale / 3600) ** 2
        sources = render({STARS: self.stars * pixel_area, GALAXIES: self.galaxies * pixel_area}, size, rng)
        resolved = sources * AB_ZERO * LIGHT_SPEED / wavelength / self._solid_angle
        return (zodiacal + self.galactic * cirrus(size, rng) + resolved) * self.response(wavelength)

"""The host's part: gains and limits from what is known of the detector."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..checks import check_positive, check_real, check_whole
from ..formats import ROUNDING_VARIANCE, Floats
from ..parameters import MOST_READS
from .tables import ENTRY, Tables

AUTO_FLUXES = (1, 2, 4, 8, 16, 32, 100, 400)
"""e-/s. Closest together where photon noise takes over from read noise, since a switch there can bias."""
_PROMOTION_SIGMAS = 6
"""By which a slope must pass its bank's flux. A wide margin keeps the choice from following the noise."""
_LARGEST = 1e12

_READ, _PHOTON = np.eye(2)
FIRST_COVARIANCE = np.array([_READ, _READ, 2 * _READ + _PHOTON])
"""Of (level, level and slope, slope) after two reads, when the slope is their difference.

A covariance is linear in the two noises, so it is carried once for a unit of each.
"""


def predicted(covariance: Floats, noise: Floats | float = 1) -> Floats:
    level, cross, slope = covariance
    return np.array([level + 2 * cross + slope + noise * _PHOTON, cross + slope, slope])


def corrected(covariance: Floats, gains: Floats, noise: Floats | float = 1) -> Floats:
    (level, cross, slope), (k0, k1) = covariance, gains
    innovation = level + noise * _READ
    return np.array(
        [
            level - 2 * k0 * level + k0 * k0 * innovation,
            cross - k0 * cross - k1 * level + k0 * k1 * innovation,
            slope - 2 * k1 * cross + k1 * k1 * innovation,
        ]
    )


def gains_and_variances(ages: int, read_variance: float, photon_variances: Floats) -> tuple[Floats, Floats]:
    """The gains of level and slope, and the innovation's variance for a unit of each noise.

    Both have shape (banks, ages, 2), with a bank for each of `photon_variances`.
    """
    gains, variances = np.zeros((2, len(photon_variances), ages, 2))
    gains[:, 1] = 1
    covariance = FIRST_COVARIANCE[:, None].repeat(len(photon_variances), axis=1)

    def total(parts: Floats) -> Floats:
        return parts[..., 0] * read_variance + parts[..., 1] * photon_variances

    for age in range(2, ages):
        covariance = predicted(covariance)
        variances[:, age] = innovation = covariance[0] + _READ
        best = total(covariance[:2]) / total(innovation)
        gains[:, age] = best.T
        covariance = corrected(covariance, best[..., None])
    return gains, variances


@dataclass(frozen=True, kw_only=True)
class Design:
    """What the `kalman` tables are made from."""

    read_noise: float = 7.4
    """e- in one read."""
    gain: float = 1.0
    """e- per DN."""
    frame_time: float = 1.5
    design_flux: float | Literal["auto"] = 1.0
    """e-/s at which the fit is best, or "auto" for banks that each pixel picks among."""
    threshold: float = 32.5
    """Variances that a squared innovation may reach."""

    def __post_init__(self) -> None:
        check_real("read noise", self.read_noise, _LARGEST)
        check_positive("frame time", self.frame_time)
        check_positive("threshold", self.threshold)
        check_positive("gain", self.gain, 1e-50, 1e50)
        if self.design_flux != "auto":
            check_real("design flux", self.design_flux, _LARGEST)

    @property
    def fluxes(self) -> tuple[float, ...]:
        return AUTO_FLUXES if self.design_flux == "auto" else (self.design_flux,)

    @property
    def read_variance(self) -> float:
        """DN^2."""
        return max((self.read_noise / self.gain) ** 2, ROUNDING_VARIANCE)

    def values(self, ages: int) -> Floats:
        """Shape (banks, ages, fields), before rounding to the formats of ENTRY."""
        check_whole("the number of ages", ages, 2, MOST_READS)
        return self._banks(np.array([[flux * self.frame_time / self.gain] for flux in self.fluxes]), ages)

    def tables(self, ages: int) -> Tables:
        """For exposures that fit at most `ages` reads."""
        scales, largest = np.array([(1 / field.lsb, field.max) for field in ENTRY.values()]).T
        return Tables(np.rint(self.values(ages) * scales).clip(0, largest).astype(np.int64))

    def _banks(self, rate: Floats, ages: int) -> Floats:
        """`rate` is a column, in DN per read. It adds `rate / gain` of photon variance in each read."""
        read_variance = self.read_variance
        gains, variances = gains_and_variances(ages, read_variance, rate[:, 0] / self.gain)
        limits = self.threshold * variances * (read_variance, 1 / self.gain)

        # The slope s that is `_PROMOTION_SIGMAS` above `rate`, where sigma^2 is `white + shot * s`.
        age = np.maximum(np.arange(ages), 2.0)
        white, shot = _PROMOTION_SIGMAS**2 * np.array(
            [12 * read_variance / (age**3 - age), 1 / (self.gain * age)]
        )
        promotion = rate + shot / 2 + np.sqrt(shot**2 / 4 + shot * rate + white)

        # Until it has used two reads, a pixel has no slope to test or to judge by.
        limits[:, :2, 0] = promotion[:, :2] = np.inf
        return np.dstack([gains, limits, promotion])

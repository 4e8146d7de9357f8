"""What stays the same in one detector from exposure to exposure. Charges and levels are in e-."""

from collections.abc import Iterator

import numpy as np

from upramp_model.formats import Floats

from .detector import Detector
from .flaws import Flaws

ANOMALY_SPREAD = 0.3
"""Of the reset anomaly among pixels: rms, as a fraction of its mean."""
HOT_CURRENTS = (2.0, 200.0)
"""e-/s. Hot pixels are spread evenly in the logarithm."""
NOISY_FACTORS = (8.0, 40.0)
"""The same for the white noise of noisy pixels, over the usual."""
REFERENCE_NOISE = 0.8
"""The white noise of a reference pixel over an active one's, as in Rauscher (2015), arXiv:1509.06264."""
TELEGRAPH_SPREAD = 3.0
"""A telegraph pixel's step and stay lie within this factor of the typical, evenly in the logarithm."""
_CURVE_LIMIT = 3
"""Sigmas. No pixel's curve is further from the median."""
_FLAW_STREAM = 1


def voltage(charge: Floats | float, curve: Floats | float) -> Floats:
    """The rise that `charge` makes, counted in the electrons that would make it in a linear pixel.

    A diode's capacitance grows as charge takes its bias away. To first order C = C0 (1 + 2 curve V),
    whose integral is `charge = V + curve V^2`.
    """
    return charge / (0.5 + np.sqrt(np.maximum(0.25 + curve * charge, 0)))


def bent(rise: Floats | float, detector: Detector, flaws: Flaws) -> Floats | float:
    """What the output makes of a `rise`. The loss grows as the fourth power, and the level never falls."""
    if not flaws.bend:
        return rise
    filled = rise / voltage(detector.full_well, median_curve(detector, flaws))
    return rise / (1 + ((1 - flaws.bend) ** -4 - 1) * filled**4) ** 0.25


def median_curve(detector: Detector, flaws: Flaws) -> float:
    return flaws.nonlinearity / ((1 - flaws.nonlinearity) ** 2 * detector.full_well)


def deepest_curve(detector: Detector, flaws: Flaws) -> float:
    return median_curve(detector, flaws) * float(np.exp(_CURVE_LIMIT * flaws.nonlinearity_spread))


def _between(ends: tuple[float, float], count: int, rng: np.random.Generator) -> Floats:
    return ends[0] * (ends[1] / ends[0]) ** rng.random(count)


class PixelArray:
    def __init__(self, detector: Detector, flaws: Flaws, size: int, seed: tuple[int, ...]) -> None:
        shape, rng = (size, size), np.random.default_rng(seed)
        self._detector, self._flaws = detector, flaws
        self.active = flaws.active(size)
        self.offset = rng.normal(0, detector.bias_spread * detector.gain, shape)
        self.well = detector.full_well * rng.uniform(1 - flaws.well_spread, 1 + flaws.well_spread, shape)
        self.anomaly = detector.reset_anomaly * rng.normal(1, ANOMALY_SPREAD, shape) * self.active
        self.dark_current = np.full(shape, float(detector.dark_current))
        hot = rng.random(shape) < detector.hot_fraction
        self.dark_current[hot] += _between(HOT_CURRENTS, hot.sum(), rng)

        curves, noises, deaths, traps = np.random.default_rng((*seed, _FLAW_STREAM)).spawn(4)
        self.curve: Floats | None = None
        if flaws.nonlinearity:
            sigmas = curves.standard_normal(shape).clip(-_CURVE_LIMIT, _CURVE_LIMIT)
            self.curve = median_curve(detector, flaws) * np.exp(flaws.nonlinearity_spread * sigmas)
        self.white = np.exp(flaws.noise_spread * noises.standard_normal(shape, np.float32))
        """Each pixel's white noise, over the usual."""
        self.white[~self.active] *= REFERENCE_NOISE
        noisy = noises.random(shape) < flaws.noisy_fraction
        self.white[noisy] = _between(NOISY_FACTORS, noisy.sum(), noises)
        self.collecting = self.active & (deaths.random(shape) >= flaws.dead_fraction)
        self.bad = noisy | self.active & (hot | ~self.collecting)

        self.telegraph = self.active & (traps.random(shape) < flaws.telegraph_fraction)
        """The pixels whose level flips between two values."""
        ends, count = (1 / TELEGRAPH_SPREAD, TELEGRAPH_SPREAD), int(self.telegraph.sum())
        self.telegraph_step = np.zeros(shape, np.float32)
        self.telegraph_step[self.telegraph] = flaws.telegraph_step * _between(ends, count, traps)
        self._stays = flaws.telegraph_time * _between(ends, count, traps)

    def flips(self, seconds: float, rng: np.random.Generator) -> Iterator[Floats]:
        """The offset of each telegraph pixel, at reads `seconds` apart. Its two levels are equally likely."""
        offset = self.telegraph_step[self.telegraph] * rng.choice((-0.5, 0.5), self._stays.size)
        odd_count = -np.expm1(-2 * seconds / self._stays) / 2
        while True:
            yield offset
            offset = np.where(rng.random(offset.size) < odd_count, -offset, offset)

    def level(self, charge: Floats) -> Floats:
        """What each pixel would show if it had no neighbours. Like `charge`, it counts from the mean bias."""
        if self.curve is None and not self._flaws.bend:
            return charge
        rise = voltage(charge - self.offset, 0 if self.curve is None else self.curve)
        return self.offset + bent(rise, self._detector, self._flaws)

"""Cosmic rays. A hit comes between two reads, in one pixel until `tracks` spreads it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from upramp_model import SettingError
from upramp_model.formats import Floats

from .parameter import Part, parameter

HIT = np.dtype([("y", "i4"), ("x", "i4"), ("read", "i4"), ("charge", "f4"), ("track", "i4")])
"""`read` is the first read that holds the charge, which is in e-. `track` numbers the particles."""

ORBITS = {
    "regular": 1e-5,  # What the paper's pixel loss of 0.11% in 107 s implies.
    "wfc3": 1.3e-4,  # What the paper measures in Hubble's darks.
    "polar": 9.4e-5,  # The paper's 1% of pixels in 107 s.
    "saa": 1.3e-3,  # An assumption: the paper gives no rate for the South Atlantic Anomaly.
}
"""Hits per second per pixel."""


class Spectrum(NamedTuple):
    """A histogram of the charge of hits."""

    edges: tuple[float, ...]
    """e-, rising."""
    weights: tuple[float, ...]

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        below = np.cumsum((0, *self.weights))
        return np.exp(np.interp(rng.uniform(0, below[-1], count), below, np.log(self.edges)))


@dataclass(frozen=True, kw_only=True)
class CosmicRays(Part):
    hit_rate: float = parameter(ORBITS["regular"], "HITRATE", "hits per second per pixel", 0, 1e6)
    hit_index: float = parameter(1.5, "HITINDEX", "index a of the spectrum dN/dq ~ q^-a", -10, 10)
    least_charge: float = parameter(100.0, "HITMIN", "smallest charge of a hit, e-", 1e-3, 1e9)
    most_charge: float = parameter(30000.0, "HITMAX", "largest charge of a hit, e-", 1e-3, 1e9)
    measured: Spectrum | None = None
    """Takes the place of the power law."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.least_charge > self.most_charge:
            raise SettingError(
                f"least charge {self.least_charge:g} is above most charge {self.most_charge:g}"
            )

    def charges(self, count: int, rng: np.random.Generator) -> Floats:
        if self.measured:
            return self.measured.draw(count, rng)
        share, power = rng.random(count), 1 - self.hit_index
        span = self.most_charge / self.least_charge
        if abs(power) < 1e-6:
            return self.least_charge * span**share
        return self.least_charge * (1 + share * (span**power - 1)) ** (1 / power)

    def draw(
        self, size: int, read: int, seconds: float, first: int, rng: np.random.Generator
    ) -> NDArray[np.void]:
        """The hits on a square frame in the `seconds` before a read, as HITs numbered from `first`."""
        hits = np.empty(rng.poisson(self.hit_rate * seconds * size**2), HIT)
        hits["y"], hits["x"] = rng.integers(size, size=(2, hits.size))
        hits["read"], hits["track"] = read, first + np.arange(hits.size)
        hits["charge"] = self.charges(hits.size, rng)
        return hits

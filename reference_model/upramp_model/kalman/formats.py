"""The number formats of `kalman`. The level and the slope clip, so no table can make them wrap."""

from dataclasses import dataclass

from ..formats import SAMPLE, SLOPE, Fixed
from ..parameters import Build

INNOVATION = Fixed(SAMPLE.width + 3 + 8, 8, signed=True)
"""A sample less a level and a slope: under 2**16 + 2**17 + 2**16 either way."""

MAGNITUDE = Fixed(SAMPLE.width + 2, 2)
"""`|innovation|` for the test. It clips at full scale."""

OLDEST_RESTART = 3
"""Up to this age, a hit may be the echo of one that is already in the slope."""


@dataclass(frozen=True)
class Formats:
    build: Build

    @property
    def fraction(self) -> int:
        """The slope's steps shrink as 1 / age^2, so each doubling past 255 reads takes two more bits."""
        return SLOPE.fraction + 2 * max(self.build.count.width - Build().count.width, 0)

    @property
    def level(self) -> Fixed:
        """DN. It lies between a sample and a prediction, which can overshoot the converter's range."""
        return Fixed(SAMPLE.width + 2 + self.fraction, self.fraction, signed=True)

    @property
    def slope(self) -> Fixed:
        """DN per read, with the range of SLOPE."""
        return Fixed(SLOPE.width - SLOPE.fraction + self.fraction, self.fraction, signed=True)

"""What is fixed when the core is built, and what the registers set for an exposure."""

import numbers
from dataclasses import dataclass

import numpy as np

from .errors import SettingError
from .formats import LEAST_FITTED_READS, SAMPLE, Fixed, Integers
from .kalman.tables import Tables

ESTIMATORS = ("sums", "kalman")
BUS_WIDTHS = (64, 128)
MOST_READS = 4095
MOST_DETECTORS = 4
PIXEL_COUNT = Fixed(25)
"""Pixels in a detector, or a pixel's index: room for a 4096 x 4096 array with reference outputs."""

THRESHOLD = Fixed(16)
"""`t`. The paper's is 2500."""
RATIO = Fixed(THRESHOLD.width + 8, 8)
"""`max(t / k, ratio_floor)`: how many variances a squared residual may reach."""
VARIANCE_FLOOR = Fixed(32, 4)
"""DN^2. From 16 times its largest value up, no residual can be flagged."""


def check_whole(name: str, value: int, least: int, most: int) -> None:
    if not isinstance(value, numbers.Integral) or not least <= value <= most:
        raise SettingError(f"{name} must be a whole number from {least} to {most}, not {value}")


def check_real(name: str, value: float, most: float) -> None:
    if not isinstance(value, numbers.Real) or not 0 <= value <= most:
        raise SettingError(f"{name} must be from 0 to {most:g}, not {value}")


def check_positive(name: str, value: float, least: float = 1e-12, most: float = 1e12) -> None:
    """The bounds keep what is derived from a physical quantity within the range of a float."""
    if not isinstance(value, numbers.Real) or not least <= value <= most:
        raise SettingError(f"{name} must be a positive number, from {least:g} to {most:g}, not {value}")


def check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    if value not in choices:
        raise SettingError(f"{name} must be {' or '.join(map(str, choices))}, not {value!r}")


@dataclass(frozen=True, kw_only=True)
class Build:
    """What is fixed in the Verilog. Every width derives from it."""

    estimator: str = "sums"
    max_reads: int = 255
    bus_width: int = 128

    def __post_init__(self) -> None:
        check_choice("estimator", self.estimator, ESTIMATORS)
        check_whole("max_reads", self.max_reads, 15, MOST_READS)
        check_choice("bus_width", self.bus_width, BUS_WIDTHS)

    @classmethod
    def holding(cls, reads: int, *, estimator: str = "sums") -> "Build":
        """The default build, or the next wider one that takes `reads`."""
        check_whole("the number of reads", reads, LEAST_FITTED_READS, MOST_READS)
        return cls(
            estimator=estimator, max_reads=next(n for n in (cls.max_reads, 1023, MOST_READS) if n >= reads)
        )

    @property
    def count(self) -> Fixed:
        """A number of reads, or the index of one."""
        return Fixed.holding(self.max_reads)


@dataclass(frozen=True, kw_only=True)
class Window:
    """The pixels whose raw reads are kept: `start + column * step + row * stride` in each detector."""

    ROWS = 8
    COLUMNS = 32

    start: int
    step: int = 1
    stride: int

    def __post_init__(self) -> None:
        check_whole("the window's start", self.start, 0, PIXEL_COUNT.max)
        check_whole("the window's step", self.step, 1, PIXEL_COUNT.max)
        # The core picks pixels as they pass, so a row must end before the next begins.
        check_whole("the window's stride", self.stride, (self.COLUMNS - 1) * self.step + 1, PIXEL_COUNT.max)

    @property
    def indices(self) -> Integers:
        """Shape (ROWS, COLUMNS)."""
        return self.start + np.arange(self.COLUMNS) * self.step + np.arange(self.ROWS)[:, None] * self.stride


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What the registers set for one exposure. Levels are in DN, after any inversion.

    `q_max` and `ceiling` are one value for all detectors, or a tuple with one for each.
    `arm`, `t` and the floors are for `sums`, and default to the `survey` preset at 7.4 DN of read noise.
    `tables` are for `kalman`.
    """

    pixels: int
    reads: int
    detectors: int = 1
    skip: int = 3
    invert: bool = False
    q_max: int | tuple[int, ...] = SAMPLE.max
    ceiling: int | tuple[int, ...] = SAMPLE.max
    window: Window | None = None
    arm: int = 2
    t: int = 400
    ratio_floor: float = 28
    variance_floor: float = 109.5
    tables: Tables | None = None

    def __post_init__(self) -> None:
        check_whole("the number of pixels in a detector", self.pixels, 1, PIXEL_COUNT.max)
        check_whole("the number of reads", self.reads, LEAST_FITTED_READS, MOST_READS)
        check_whole("the number of detectors", self.detectors, 1, MOST_DETECTORS)
        check_whole(f"with {self.reads} reads, skip", self.skip, 0, self.reads - LEAST_FITTED_READS)
        for detector in range(self.detectors):
            for name, level in zip(("q_max", "ceiling"), self.limits(detector), strict=True):
                check_whole(name, level, 0, SAMPLE.max)
        if self.window and self.window.indices.max() >= self.pixels:
            raise SettingError(f"the window reaches pixel {self.window.indices.max()} of {self.pixels}")
        check_whole("arm", self.arm, 0, MOST_READS)
        check_whole("t", self.t, 0, THRESHOLD.max)
        check_real("ratio_floor", self.ratio_floor, RATIO.largest)
        check_real("variance_floor", self.variance_floor, VARIANCE_FLOOR.largest)
        if self.tables and self.tables.ages < self.reads - self.skip:
            raise SettingError(f"tables of {self.tables.ages} ages cannot fit {self.reads - self.skip} reads")

    def limits(self, detector: int) -> tuple[int, int]:
        """One detector's `q_max` and `ceiling`."""
        return self._own("q_max", detector), self._own("ceiling", detector)

    def _own(self, name: str, detector: int) -> int:
        levels = getattr(self, name)
        if not isinstance(levels, tuple):
            return levels
        if len(levels) != self.detectors:
            raise SettingError(f"{name} has {len(levels)} values for {self.detectors} detectors")
        return levels[detector]

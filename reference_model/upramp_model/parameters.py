"""What is fixed when the core is built, and what the registers set for an exposure."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .calibration.settings import Calibration
from .checks import check_choice, check_real, check_whole
from .errors import SettingError
from .formats import LEAST_FITTED_READS, SAMPLE, Fixed, Integers
from .kalman.tables import Tables
from .neighbours.grid import MOST_COLUMNS, Grid

ESTIMATORS = ("sums", "kalman")
BUS_WIDTHS = (64, 128)
MOST_READS = 4095
MOST_COMPACT_READS = 255
MOST_DETECTORS = 4
PIXEL_COUNT = Fixed(25)
"""Pixels in a detector, or a pixel's index: room for a 4096 x 4096 array with reference outputs."""

THRESHOLD = Fixed(16)
"""`t`. The paper's is 2500."""
RATIO = Fixed(THRESHOLD.width + 8, 8)
"""`max(t / k, ratio_floor)`: how many variances a squared residual may reach."""
VARIANCE_FLOOR = Fixed(32, 4)
"""DN^2. From 16 times its largest value up, no residual can be flagged."""


@dataclass(frozen=True, kw_only=True)
class Build:
    """What is fixed in the Verilog. Every width derives from it."""

    estimator: str = "sums"
    max_reads: int = 255
    bus_width: int = 128
    calibrated: bool = False
    compact: bool = False
    neighbours: bool = False
    max_columns: int = 2048
    """The longest row that the neighbour stage holds for four detectors. Fewer may have longer rows."""
    triple: bool = False
    """Three copies, whose outputs are voted. The results are those of one."""

    def __post_init__(self) -> None:
        check_choice("estimator", self.estimator, ESTIMATORS)
        check_whole("max_reads", self.max_reads, 15, MOST_READS)
        check_choice("bus_width", self.bus_width, BUS_WIDTHS)
        check_choice("calibrated", self.calibrated, (False, True))
        check_choice("compact", self.compact, (False, True))
        check_choice("neighbours", self.neighbours, (False, True))
        check_choice("triple", self.triple, (False, True))
        check_whole("max_columns", self.max_columns, 16, MOST_COLUMNS)
        if self.neighbours and self.estimator != "kalman":
            raise SettingError(
                f"the neighbour stage needs the kalman estimator: {self.estimator} cannot leave out "
                "one read and go on, so each neighbour would lose the rest of its ramp"
            )
        if self.compact and self.estimator != "kalman":
            raise SettingError(
                f"only the kalman estimator has a compact build, and {self.estimator} does not"
            )
        if self.compact and self.max_reads > MOST_COMPACT_READS:
            raise SettingError(f"a compact build takes at most {MOST_COMPACT_READS} reads")

    @classmethod
    def holding(cls, reads: int, **options: Any) -> "Build":
        """The build with these options and the usual `max_reads`, or the next that takes `reads`."""
        check_whole("the number of reads", reads, LEAST_FITTED_READS, MOST_READS)
        max_reads = next(n for n in (cls.max_reads, 1023, MOST_READS) if n >= reads)
        return cls(max_reads=max_reads, **options)

    @property
    def method(self) -> str:
        """The estimator, in words."""
        return f"compact {self.estimator}" if self.compact else self.estimator

    @property
    def count(self) -> Fixed:
        """A number of reads, or the index of one. A compact state needs all its bits, to fill its word."""
        return Fixed.holding(MOST_COMPACT_READS if self.compact else self.max_reads)

    @property
    def row_samples(self) -> int:
        """What the neighbour stage holds: one row of all the detectors. It is a power of two."""
        return 1 << (MOST_DETECTORS * self.max_columns - 1).bit_length()


BUILDS = {
    "default": Build(),
    "precise": Build(estimator="kalman", calibrated=True, neighbours=True),
    "flight": Build(estimator="kalman", calibrated=True, neighbours=True, compact=True),
}
"""The builds that have names, and get the whole regression."""


@dataclass(frozen=True, kw_only=True)
class Window:
    """The pixels whose raw reads are kept: `start + column * step + row * stride` in each detector."""

    ROWS = 8
    COLUMNS = 32
    PIXELS = ROWS * COLUMNS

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
    A fitted sample at or below `floor` stops its pixel.
    `arm`, `t`, `ratio_floor`, `variance_floor` and `restart` are for `sums`. They default to the `survey`
    preset at 7.4 DN of read noise, except that `restart` is off, as it is after the core's reset.
    `tables` are for `kalman`. A `calibration` needs a calibrated build, and its words choose the window.
    A `grid` turns on the neighbour stage of a build that has one. `check_bits` guard the results.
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
    floor: int | None = None
    restart: bool = False
    calibration: Calibration | None = None
    grid: Grid | None = None
    check_bits: bool = False

    def __post_init__(self) -> None:
        check_whole("the number of pixels in a detector", self.pixels, 1, PIXEL_COUNT.max)
        check_whole("the number of reads", self.reads, LEAST_FITTED_READS, MOST_READS)
        check_whole("the number of detectors", self.detectors, 1, MOST_DETECTORS)
        check_whole(f"with {self.reads} reads, skip", self.skip, 0, self.reads - LEAST_FITTED_READS)
        for detector in range(self.detectors):
            for name, level in zip(("q_max", "ceiling"), self.limits(detector), strict=True):
                check_whole(name, level, 0, SAMPLE.max)
        if self.floor is not None:
            check_whole("floor", self.floor, 0, SAMPLE.max)
        if self.calibration:
            self._check_calibration(self.calibration)
        if self.grid:
            self._check_grid(self.grid)
        if self.window and self.window.indices.max() >= self.pixels:
            raise SettingError(f"the window reaches pixel {self.window.indices.max()} of {self.pixels}")
        check_whole("arm", self.arm, 0, MOST_READS)
        check_whole("t", self.t, 0, THRESHOLD.max)
        check_real("ratio_floor", self.ratio_floor, RATIO.largest)
        check_real("variance_floor", self.variance_floor, VARIANCE_FLOOR.largest)
        if self.tables and self.tables.ages < self.reads - self.skip:
            raise SettingError(f"tables of {self.tables.ages} ages cannot fit {self.reads - self.skip} reads")

    def _check_calibration(self, calibration: Calibration) -> None:
        if calibration.words.shape != (self.detectors, self.pixels):
            raise SettingError(
                f"{self.detectors} detectors of {self.pixels} pixels cannot take "
                f"calibration words of shape {calibration.words.shape}"
            )
        if self.window:
            raise SettingError("with a calibration, the words mark the window, so leave `window` out")
        check_choice("the pixels marked for the window", calibration.marked.size, (0, Window.PIXELS))

    def _check_grid(self, grid: Grid) -> None:
        if self.pixels % grid.columns:
            raise SettingError(f"{self.pixels} pixels are no whole number of rows of {grid.columns}")

    def check_for(self, build: Build) -> None:
        """Refuses what `build` cannot do."""
        check_whole("in this build, the number of reads", self.reads, 1, build.max_reads)
        if self.calibration and not build.calibrated:
            raise SettingError("a calibration needs a calibrated build")
        if self.grid and not build.neighbours:
            raise SettingError("a grid needs a build with the neighbour stage")
        if self.grid and self.grid.columns * self.detectors > build.row_samples:
            least = -(-self.grid.columns * self.detectors // MOST_DETECTORS)
            raise SettingError(
                f"{self.detectors} detectors of {self.grid.columns} columns need a build with a max_columns "
                f"of at least {least}, not {build.max_columns}"
            )
        if build.compact and any(self.limits(n)[0] != SAMPLE.max for n in range(self.detectors)):
            raise SettingError("a compact build has no q_max test; give a ceiling instead")

    @property
    def window_indices(self) -> Integers | None:
        """The pixels whose raw reads are kept, if any are. Shape (Window.ROWS, Window.COLUMNS)."""
        if self.calibration and self.calibration.marked.size:
            return self.calibration.marked.reshape(Window.ROWS, Window.COLUMNS)
        return self.window.indices if self.window else None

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

"""Number formats that every estimator shares."""

import enum
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.integer]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Fixed:
    """A fixed-point format of `width` bits in all, `fraction` of them after the point."""

    width: int
    fraction: int = 0
    signed: bool = False

    @classmethod
    def holding(cls, magnitude: int, *, signed: bool = False) -> "Fixed":
        """The narrowest integer format that holds `magnitude`, and its negative if signed."""
        return cls(magnitude.bit_length() + signed, signed=signed)

    @cached_property
    def max(self) -> int:
        """The largest code."""
        return (1 << (self.width - self.signed)) - 1

    @cached_property
    def min(self) -> int:
        """The smallest code."""
        return -self.max - 1 if self.signed else 0

    @property
    def lsb(self) -> float:
        return 2.0**-self.fraction

    @property
    def largest(self) -> float:
        """The value of the largest code."""
        return self.max * self.lsb

    @property
    def dtype(self) -> type[np.signedinteger]:
        """A NumPy type that holds every code."""
        return np.int32 if self.max < 2**31 else np.int64

    def clip(self, codes: Integers) -> Integers:
        """The nearest codes that this format has, as its `dtype`. `codes` may be overwritten."""
        return clip(codes, self.min, self.max, out=codes).astype(self.dtype, copy=False)

    def encode(self, value: float) -> int:
        """The code nearest to `value`."""
        return round(value / self.lsb)

    def __str__(self) -> str:
        return f"{'' if self.signed else 'U'}Q{self.width - self.fraction}.{self.fraction}"


class Flag(enum.IntFlag):
    """What happened to a pixel. The bits are as in SPHEREx's ground pipeline, which leaves UPSET's free."""

    TRANSIENT = 1
    OVERFLOW = 2
    SUR_ERROR = 4
    UPSET = 8
    REFERENCE = 32
    NONFUNC = 64


ESTIMATED = Flag.TRANSIENT | Flag.OVERFLOW | Flag.SUR_ERROR
"""The flags that a ramp can earn."""
COUNTED = ESTIMATED | Flag.UPSET
"""The flags that the core counts. The others come from calibration words."""


SAMPLE = Fixed(16)
"""One read of one pixel, in DN."""

ROUNDING_VARIANCE = 1 / 12
"""DN^2: no read is less noisy than its own rounding."""

RISE = Fixed.holding(SAMPLE.max, signed=True)
"""The difference of two samples."""

SLOPE = Fixed(32, 15, signed=True)
"""DN per read. No line fitted through samples is steeper than one full-scale step a read."""

VARIANCE = Fixed(17, 5)
"""A pixel's own read variance, in units of the one that the transient test was set for."""

RESULT = np.dtype([("slope", "<i4"), ("nreads", "<u2"), ("flags", "u1"), ("reserved", "u1")])
"""One pixel's result as it lies in memory."""

LEAST_FITTED_READS = 2
"""A pixel with fewer has no slope, and gets SUR_ERROR."""


def shift_rounded(value: Integers, bits: int | Integers) -> Integers:
    """`value / 2**bits` to the nearest integer, halves upward. `bits` is at least 1."""
    halves = value >> (bits - 1)
    halves += 1
    halves >>= 1
    return halves


def product(a: Integers, b: Integers | int, dropped: int) -> Integers:
    """`a * b` in 64 bits, without its `dropped` lowest."""
    wide = a.astype(np.int64)
    wide *= b
    wide >>= dropped
    return wide


def select(condition: Mask, chosen: Integers, otherwise: Integers) -> Integers:
    """As `np.where`, which is slow because it branches at each pixel. `chosen` is overwritten."""
    chosen -= otherwise
    chosen *= condition
    chosen += otherwise
    return chosen


def clip(values: Integers, least: int, most: int, out: Integers | None = None) -> Integers:
    """As `np.clip`, which is slow to start when its limits are Python's own integers."""
    return values.clip(values.dtype.type(least), values.dtype.type(most), out=out)

"""`sums` in integers: the definition of every bit that the core puts out.

Each function has a twin of the same name in the RTL.
"""

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from ..estimator import Estimator, Expectation, saturated, scaler
from ..formats import SLOPE, Flag, Integers, Mask, product, shift_rounded
from ..parameters import RATIO, VARIANCE_FLOOR, Build, Settings
from ..stage import Read, Record, Sample, Stage
from .formats import (
    ALLOWANCE,
    MOST_LEAD,
    PREDICTION,
    RECIPROCAL,
    RESIDUAL,
    RESTART_WEIGHT,
    SCATTER,
    SCATTER_STEP,
    SQUARE,
    Formats,
)


@dataclass(frozen=True)
class Constants:
    """What all pixels of one read share."""

    reciprocal: int
    shift: int
    allowance: int
    least: int
    """The largest `dr` that the variance floor lets pass."""
    armed: bool
    restarts: bool
    """This read's `dr` takes the place of the scatter."""


@lru_cache(maxsize=1)
def constants(settings: Settings, k: int) -> Constants:
    i = k - settings.skip
    span = max(i - 1, 1)
    shift = (span - 1).bit_length()
    clock = min(k, max(i, 0) + MOST_LEAD) if settings.restart else k
    ratio = max((settings.t << RATIO.fraction) // max(clock, 1), RATIO.encode(settings.ratio_floor))
    least = ratio * VARIANCE_FLOOR.encode(settings.variance_floor)
    return Constants(
        reciprocal=((1 << (RECIPROCAL.fraction + shift)) + span // 2) // span,
        shift=shift,
        allowance=(ratio << (ALLOWANCE.fraction - RATIO.fraction)) // max(clock - 1, 1),
        least=min(least >> (RATIO.fraction + VARIANCE_FLOOR.fraction - SQUARE.fraction), SQUARE.max),
        armed=i >= 1 and k >= settings.arm,
        restarts=settings.restart and i <= 1,
    )


def predictor(total: Integers, reciprocal: int, shift: int) -> Integers:
    """`2 S / (i - 1)` as a PREDICTION, rounded down. `S` is zero until `i` is 2."""
    dropped = RECIPROCAL.fraction + shift - 1 - PREDICTION.fraction
    return product(total, reciprocal, dropped).astype(PREDICTION.dtype)


def residual(rise: Integers, prediction: Integers) -> Integers:
    """`dr` as a SQUARE. Rounding down here makes up for the prediction's rounding down."""
    difference = rise << PREDICTION.fraction
    difference -= prediction
    difference >>= PREDICTION.fraction - RESIDUAL.fraction
    magnitude = RESIDUAL.clip(np.abs(difference, out=difference)).astype(SQUARE.dtype)
    return np.square(magnitude, out=magnitude)


def aligner(square: Integers, exponent: Integers) -> Integers:
    """`dr` in halves of the scatter's LSB, rounded down."""
    aligned = square << 1
    aligned >>= SCATTER_STEP * exponent
    return aligned


def comparator(
    square: Integers, aligned: Integers, scatter: Integers, allowance: int, least: Integers | int
) -> Mask:
    """Whether `dr` passes both the floor's limit and the pixel's own."""
    return (square > least) & (aligned >> 1 > product(scatter, allowance, ALLOWANCE.fraction))


def trainer(aligned: Integers, scatter: Integers, exponent: Integers) -> tuple[Integers, Integers]:
    """Add `dr`, rounded to the scatter's LSB, and bring the mantissa back into range."""
    total, exponent = aligned + 1, exponent.copy()
    total >>= 1
    total += scatter
    over = np.flatnonzero(total > SCATTER.max)
    while over.size:
        total[over] >>= SCATTER_STEP
        exponent[over] += 1
        over = over[total[over] > SCATTER.max]
    return total, exponent


def accumulator(
    total: Integers, moment: Integers, rise: Integers, i: int, keep: Mask
) -> tuple[Integers, Integers]:
    """One more read lowers the weight of each earlier one by 1, and enters with weight `i`."""
    return total + rise * keep, moment + (i * rise - total) * keep


@cache
def _inverse_table(build: Build) -> Integers:
    return np.array(Formats(build).inverses, np.int64)


def solver(moment: Integers, n: Integers, build: Build) -> Integers:
    """The least-squares SLOPE."""
    mantissa, scale = _inverse_table(build)[n].T
    # The product passes 64 bits, so it is taken in halves. The bits dropped lie below the rounding bit.
    half = 17
    high = moment * (mantissa >> half) + product(moment, mantissa & ((1 << half) - 1), half)
    return shift_rounded(high, scale - SLOPE.fraction - half)


class SumsPixels:
    """The state of a block of pixels. A pixel has stopped once it has a flag."""

    def __init__(self, build: Build, settings: Settings, detector: int, size: int) -> None:
        self._build, self._settings, self._q_max = build, settings, settings.limits(detector)[0]
        self._variance: Integers | None = None
        self.origin: Integers = np.zeros(size, np.int32)
        self.total: Integers = np.zeros(size, Formats(build).total.dtype)
        self.moment: Integers = np.zeros(size, Formats(build).moment.dtype)
        self.scatter: Integers = np.zeros(size, SCATTER.dtype)
        self.exponent: Integers = np.zeros(size, np.uint8)
        self.count = np.zeros(size, np.uint16)
        self.flags = np.zeros(size, np.uint8)

    def update(self, k: int, sample: Sample) -> None:
        settings, q, self._variance = self._settings, sample.q, sample.variance
        read, i = constants(settings, k), k - settings.skip
        if k == 0:
            self.origin = q
        rise = q - self.origin
        square = residual(rise, predictor(self.total, read.reciprocal, read.shift))
        aligned = aligner(square, self.exponent)
        self._stop(saturated(sample, rise, self._q_max, k, settings.skip), Flag.OVERFLOW)
        if i == 0 or (i < 0 and settings.restart):
            self.origin, rise = q, np.zeros_like(rise)
        if i >= 0:
            if read.armed:
                least = scaler(read.least, self._variance, SQUARE)
                self._stop(comparator(square, aligned, self.scatter, read.allowance, least), Flag.TRANSIENT)
            running = self.flags == 0
            self.total, self.moment = accumulator(self.total, self.moment, rise, i, running)
            self.count += running
        if read.restarts:
            self.scatter[:], self.exponent[:] = 0, 0
            aligned = aligner(RESTART_WEIGHT * square, self.exponent)
        self.scatter[:], self.exponent = trainer(aligned, self.scatter, self.exponent)

    @property
    def transient(self) -> Mask:
        return self.flags == Flag.TRANSIENT.value

    def _stop(self, event: Mask, flag: Flag) -> None:
        self.flags[event & (self.flags == 0)] = flag

    def expect(self, k: int) -> Expectation:
        read = constants(self._settings, k)
        level = self.origin + predictor(self.total, read.reciprocal, read.shift) * PREDICTION.lsb
        own = self.scatter * 2.0 ** (SCATTER_STEP * self.exponent) * read.allowance * ALLOWANCE.lsb
        tolerance = np.sqrt(np.maximum(own, scaler(read.least, self._variance, SQUARE)) * SQUARE.lsb)
        return Expectation(level, np.where(read.armed & (self.flags == 0), tolerance, np.inf))

    def solve(self) -> tuple[Integers, Integers, Integers]:
        return solver(self.moment, self.count, self._build), self.count, self.flags


class Update(Stage):
    def take(self, read: Read, record: Record) -> None:
        record.state.update(read.k, record.sample)


SUMS = Estimator(SumsPixels, weighing=(Update,))

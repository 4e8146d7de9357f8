"""`kalman` in integers: the definition of every bit that the core puts out.

Each function has a twin of the same name in the RTL.
"""

from typing import NamedTuple

import numpy as np

from ..errors import SettingError
from ..estimator import Estimator, Expectation, saturated, scaler
from ..formats import SLOPE, Flag, Integers, Mask, clip, product, select, shift_rounded
from ..parameters import Build, Settings
from ..stage import Read, Record, Sample, Stage
from .formats import COARSE_SLOPE, FINE_SLOPE, OLDEST_RESTART, Formats
from .tables import ENTRY, RATE

_IDLE = [RATE.max * (name == "promotion") for name in ENTRY]
"""The entry of a pixel that does not use a read. It moves neither the slope nor the bank."""
_ALL = slice(None)


def kept(codes: Integers, name: str, formats: Formats) -> Integers:
    """One field of the tables, as the core holds it."""
    number = formats.entry[name]
    return np.minimum(codes >> (ENTRY[name].fraction - number.fraction), number.max)


def innovator(q: Integers, level: Integers, slope: Integers, formats: Formats) -> tuple[Integers, ...]:
    """The prediction, the innovation and the RATE."""
    fine, coarse = formats.slope.fraction, formats.innovation.fraction
    prediction = level.astype(np.int64)
    prediction <<= fine - formats.level.fraction
    prediction += slope
    innovation = q << coarse
    innovation -= (prediction >> (fine - coarse)).astype(formats.innovation.dtype)
    rate = clip(slope, 0, formats.slope.max)
    rate >>= fine - RATE.fraction
    return prediction, innovation, rate


def gate(
    innovation: Integers, rate: Integers, read_limit: Integers | int, photon_limit: Integers, formats: Formats
) -> Mask:
    """Whether the innovation is a hit. Both sides are rounded down to whole DN^2."""
    number = formats.magnitude
    magnitude = number.clip(np.abs(innovation) >> (formats.innovation.fraction - number.fraction))
    photon = product(photon_limit, rate, formats.entry["photon_limit"].fraction + RATE.fraction)
    return product(magnitude, magnitude, 2 * number.fraction) > read_limit + photon


def corrector(value: Integers, innovation: Integers, gain: Integers, name: str, formats: Formats) -> Integers:
    """`value + gain * innovation`, rounded and clipped to be the "level" or the "slope"."""
    number, fine = getattr(formats, name), formats.slope.fraction
    excess = formats.entry[f"{name}_gain"].fraction + formats.innovation.fraction - fine
    spare = fine - number.fraction
    # The product is rounded to the slope's LSB, and the sum to its own. Both halves go in at once.
    total = np.multiply(gain, innovation, dtype=np.int64)
    total += (1 << excess >> 1) + (1 << spare >> 1 << excess)
    total >>= excess
    total += value
    if spare:
        total >>= spare
    return number.clip(total)


def stored(slope: Integers) -> Integers:
    """What is left of a slope in a compact state. A COARSE_SLOPE that is not exact is the odd neighbour."""
    bits = FINE_SLOPE.fraction - COARSE_SLOPE.fraction
    left = clip(slope, FINE_SLOPE.min, FINE_SLOPE.max)
    steep = np.flatnonzero(left != slope)
    coarse = slope[steep] >> bits
    left[steep] = (coarse | (coarse << bits != slope[steep])) << bits
    return left


def solver(slope: Integers, formats: Formats) -> Integers:
    """The slope as a SLOPE."""
    doubled = slope.astype(np.int64) << 1
    return np.minimum(shift_rounded(doubled, formats.slope.fraction - SLOPE.fraction + 1), SLOPE.max)


class Outcomes(NamedTuple):
    """What a sample was tested against."""

    prediction: Integers
    innovation: Integers
    rate: Integers


class KalmanPixels:
    """The state of a block of pixels. Only OVERFLOW stops one."""

    def __init__(self, build: Build, settings: Settings, detector: int, size: int) -> None:
        if settings.tables is None:
            raise SettingError("the kalman estimator needs tables in its settings")
        self._formats, self._tables = Formats.of(build), settings.tables
        fields = zip(np.vstack([_IDLE, *self._tables.codes]).T, ENTRY, strict=True)
        self._fields = {name: kept(codes, name, self._formats) for codes, name in fields}
        self._fields["promotion"][-self._tables.ages :] = RATE.max  # The last bank has none above it.
        # Side by side in 16 bytes, NumPy looks all three up in the time of one.
        names = "level_gain", "slope_gain", "promotion", "promotion"
        self._updates = np.column_stack([self._fields[name] for name in names]).astype(np.int32)
        self._skip, self._q_max = settings.skip, settings.limits(detector)[0]
        self._variance: Integers | None = None
        self.origin: Integers = np.zeros(size, np.int32)
        self.level: Integers = np.zeros(size, self._formats.level.dtype)
        self.slope: Integers = np.zeros(size, self._formats.slope.dtype)
        self.age: Integers = np.zeros(size, np.int16)
        self.bank: Integers = np.zeros(size, np.int16)
        self.transient, self.overflow = np.zeros((2, size), bool)

    def _rows(self, pixels: Integers | slice = _ALL) -> Integers:
        """Each pixel's entry in the tables, after the idle one."""
        rows = self.bank[pixels] * self._tables.ages
        rows += self.age[pixels]
        rows += 1
        return rows

    def _limits(self, pixels: Integers | slice = _ALL) -> tuple[Integers | int, Integers]:
        """The pixels' own read limits, and their photon limits."""
        rows, variance = self._rows(pixels), None if self._variance is None else self._variance[pixels]
        read_limit = scaler(self._fields["read_limit"].take(rows), variance, ENTRY["read_limit"])
        return read_limit, self._fields["photon_limit"].take(rows)

    def _surely_sound(self) -> Integers:
        """For each pixel, the largest innovation that no entry of the tables can call a hit."""
        least = scaler(self._fields["read_limit"][1:].min(), self._variance, ENTRY["read_limit"])
        return np.sqrt(least).astype(np.int32) << self._formats.innovation.fraction

    def weigh(self, k: int, sample: Sample) -> tuple[Outcomes, Mask]:
        """Also returns the pixels that read `k` is a hit in."""
        if k == 0:
            self._variance = sample.variance
            self._sound = self._surely_sound()
        self.overflow |= saturated(sample, sample.q - self.origin, self._q_max, k, self._skip)
        _, innovation, rate = outcomes = Outcomes(*innovator(sample.q, self.level, self.slope, self._formats))
        hit = np.zeros_like(self.overflow)
        if k > self._skip:
            # Few innovations are large enough to need the gate.
            large = np.flatnonzero((np.abs(innovation) > self._sound) & ~self.overflow)
            hit[large] = gate(innovation[large], rate[large], *self._limits(large), self._formats)
        return outcomes, hit

    def decide(self, k: int, q: Integers, outcomes: Outcomes, hit: Mask, heard: Mask | None) -> None:
        """`heard` has two rows: beside a hit, and beside a full pixel."""
        if k < self._skip:
            return
        (prediction, innovation, rate), formats, running = outcomes, self._formats, ~self.overflow
        start, use = hit & (self.age <= OLDEST_RESTART), running & ~hit
        if heard is not None:
            start &= ~heard[1]
            use &= ~(heard[0] | heard[1])
        if k == self._skip:
            self.origin, start, use = q, running, np.zeros_like(running)
        self.transient |= hit

        level_gain, slope_gain, promotion, _ = self._updates.take(self._rows() * use, axis=0, mode="wrap").T
        level = corrector(prediction, innovation, level_gain, "level", formats)
        self.level = select(use, level, np.left_shift(q, formats.level.fraction, dtype=level.dtype))
        slope = corrector(self.slope, innovation, slope_gain, "slope", formats)
        self.slope = stored(slope) if formats.two_ranges else slope
        if self._tables.banks > 1:
            self.bank += rate > promotion
        self.age += use
        started = np.flatnonzero(start)
        self.slope[started], self.bank[started], self.age[started] = 0, 0, 1

    def expect(self, k: int) -> Expectation:
        read_limit, photon_limit = self._limits()
        slope = self.slope * self._formats.slope.lsb
        limit = read_limit + photon_limit * self._formats.entry["photon_limit"].lsb * np.maximum(slope, 0)
        tested = ~self.overflow & (k > self._skip) & (read_limit < ENTRY["read_limit"].max)
        return Expectation(
            self.level * self._formats.level.lsb + slope, np.where(tested, np.sqrt(limit), np.inf)
        )

    def solve(self) -> tuple[Integers, Integers, Integers]:
        flags = self.transient * Flag.TRANSIENT.value | self.overflow * Flag.OVERFLOW.value
        return solver(self.slope, self._formats), self.age, flags


class Weigh(Stage):
    """Its `verdict` says whether this read is a transient, and whether the pixel has overflowed by now."""

    def take(self, read: Read, record: Record) -> None:
        outcomes, hit = record.state.weigh(read.k, record.sample)
        record.fields |= {"outcomes": outcomes, "verdict": (hit, record.state.overflow)}


class Decide(Stage):
    def take(self, read: Read, record: Record) -> None:
        outcomes, (hit, _) = record.fields["outcomes"], record.fields["verdict"]
        record.state.decide(read.k, record.sample.q, outcomes, hit, record.fields.get("heard"))


KALMAN = Estimator(KalmanPixels, weighing=(Weigh,), deciding=(Decide,))

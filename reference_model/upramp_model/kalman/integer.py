"""`kalman` in integers: the definition of every bit that the core puts out.

Each function has a twin of the same name in the RTL.
"""

from typing import NamedTuple

import numpy as np

from ..errors import SettingError
from ..estimator import Estimator, Expectation, saturated, scaler
from ..formats import SLOPE, Flag, Integers, Mask, shift_rounded
from ..parameters import Build, Settings
from ..stage import Read, Record, Sample, Stage
from .formats import COARSE_SLOPE, FINE_SLOPE, OLDEST_RESTART, Formats
from .tables import ENTRY, RATE


def kept(codes: Integers, name: str, formats: Formats) -> Integers:
    """One field of the tables, as the core holds it."""
    number = formats.entry[name]
    return np.minimum(codes >> (ENTRY[name].fraction - number.fraction), number.max)


def innovator(q: Integers, level: Integers, slope: Integers, formats: Formats) -> tuple[Integers, ...]:
    """The prediction, the innovation and the RATE."""
    fine, coarse = formats.slope.fraction, formats.innovation.fraction
    finer = fine - formats.level.fraction
    prediction = (level << finer if finer else level) + slope
    innovation = (q << coarse) - (prediction >> (fine - coarse))
    return prediction, innovation, slope.clip(0, formats.slope.max) >> (fine - RATE.fraction)


def gate(
    innovation: Integers, rate: Integers, read_limit: Integers | int, photon_limit: Integers, formats: Formats
) -> Mask:
    """Whether the innovation is a hit. Both sides are rounded down to whole DN^2."""
    number = formats.magnitude
    magnitude = (np.abs(innovation) >> (formats.innovation.fraction - number.fraction)).clip(0, number.max)
    photon = (photon_limit * rate) >> (formats.entry["photon_limit"].fraction + RATE.fraction)
    return (magnitude * magnitude) >> (2 * number.fraction) > read_limit + photon


def corrector(value: Integers, innovation: Integers, gain: Integers, name: str, formats: Formats) -> Integers:
    """`value + gain * innovation`, rounded and clipped to be the "level" or the "slope"."""
    number, fine = getattr(formats, name), formats.slope.fraction
    excess = formats.entry[f"{name}_gain"].fraction + formats.innovation.fraction - fine
    total: Integers = value + shift_rounded(gain * innovation, excess)
    if number.fraction < fine:
        total = shift_rounded(total, fine - number.fraction)
    return total.clip(number.min, number.max)


def stored(slope: Integers) -> Integers:
    """What is left of a slope in a compact state. A COARSE_SLOPE that is not exact is the odd neighbour."""
    step = 2 ** (FINE_SLOPE.fraction - COARSE_SLOPE.fraction)
    coarse = (slope // step | (slope % step != 0)) * step
    return np.where((slope >= FINE_SLOPE.min) & (slope <= FINE_SLOPE.max), slope, coarse)


def solver(slope: Integers, formats: Formats) -> Integers:
    """The slope as a SLOPE."""
    return np.minimum(shift_rounded(slope << 1, formats.slope.fraction - SLOPE.fraction + 1), SLOPE.max)


class Outcomes(NamedTuple):
    """What a sample was tested against."""

    rows: Integers
    prediction: Integers
    innovation: Integers
    rate: Integers


class KalmanPixels:
    """The state of a block of pixels. Only OVERFLOW stops one."""

    def __init__(self, build: Build, settings: Settings, detector: int, size: int) -> None:
        if settings.tables is None:
            raise SettingError("the kalman estimator needs tables in its settings")
        self._formats, self._tables = Formats.of(build), settings.tables
        fields = zip(self._tables.codes.reshape(-1, len(ENTRY)).T, ENTRY, strict=True)
        self._fields = {name: kept(codes, name, self._formats) for codes, name in fields}
        self._skip, self._q_max = settings.skip, settings.limits(detector)[0]
        self._variance: Integers | None = None
        self.origin: Integers = np.zeros(size, np.int32)
        self.level: Integers = np.zeros(size, np.int64)
        self.slope: Integers = np.zeros(size, np.int64)
        self.age: Integers = np.zeros(size, np.int16)
        self.bank: Integers = np.zeros(size, np.int16)
        self.transient, self.overflow = np.zeros((2, size), bool)

    def _rows(self) -> Integers:
        """Each pixel's entry in the tables. A field is looked up just before its use, to stay in cache."""
        return (self.bank * self._tables.ages + self.age).astype(np.intp)

    def _limits(self, rows: Integers) -> tuple[Integers | int, Integers]:
        """The pixels' own read limits, and their photon limits."""
        read_limit = scaler(self._fields["read_limit"].take(rows), self._variance, ENTRY["read_limit"])
        return read_limit, self._fields["photon_limit"].take(rows)

    def weigh(self, k: int, sample: Sample) -> tuple[Outcomes, Mask]:
        """Also returns the pixels that read `k` is a hit in."""
        q, self._variance = sample.q, sample.variance
        self.overflow |= saturated(sample, q - self.origin, self._q_max, k, self._skip)
        outcomes = Outcomes(self._rows(), *innovator(q, self.level, self.slope, self._formats))
        if k <= self._skip:
            return outcomes, np.zeros_like(self.overflow)
        limits = self._limits(outcomes.rows)
        return outcomes, ~self.overflow & gate(outcomes.innovation, outcomes.rate, *limits, self._formats)

    def decide(self, k: int, q: Integers, outcomes: Outcomes, hit: Mask, heard: Mask | None) -> None:
        """`heard` has two rows: beside a hit, and beside a full pixel."""
        if k < self._skip:
            return
        (rows, prediction, innovation, rate), formats, running = outcomes, self._formats, ~self.overflow
        start, use = hit & (self.age <= OLDEST_RESTART), running & ~hit
        if heard is not None:
            start &= ~heard[1]
            use &= ~(heard[0] | heard[1])
        if k == self._skip:
            self.origin, start, use = q, running, np.zeros_like(running)

        self.transient |= hit
        unused = np.flatnonzero(~use)
        level_gain = self._fields["level_gain"].take(rows)
        self.level = corrector(prediction, innovation, level_gain, "level", formats)
        self.level[unused] = q[unused].astype(np.int64) << formats.level.fraction
        slope_gain = self._fields["slope_gain"].take(rows)
        slope_gain[unused] = 0
        self.slope = corrector(self.slope, innovation, slope_gain, "slope", formats)
        if formats.two_ranges:
            self.slope = stored(self.slope)
        if (rising := use & (self.bank < self._tables.banks - 1)).any():
            self.bank += rising & (rate > self._fields["promotion"].take(rows))
        self.age += use
        self.slope[start], self.bank[start], self.age[start] = 0, 0, 1

    def expect(self, k: int) -> Expectation:
        read_limit, photon_limit = self._limits(self._rows())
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

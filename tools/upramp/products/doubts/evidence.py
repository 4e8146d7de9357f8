"""What the checks are given. Levels are in samples and rise with charge, and rates are in samples a read."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from upramp_model import Border, Correction, Flag
from upramp_model.formats import SAMPLE, SLOPE, Floats, Integers, Mask

from ...cube.robust import sigma
from ..calibration.readout import PLACED, make_readout, stated
from ..slope_error import slope_error

SIGMAS = 6
"""Of a statistic's own error, for a difference to be real."""
LEAST_PIXELS = 8
"""Fewer have no spread to be judged by."""
LAST_READS = 4

_RATES = np.concatenate([[0], np.geomspace(0.01, SAMPLE.max / 2, 40)])
_MOST_LINES = 64
_LEAST_WELL = SAMPLE.max // 8


def spread(values: Floats) -> float:
    """The standard deviation of most of the values."""
    return float(sigma(values - np.median(values)))


def middle(values: Floats) -> tuple[float, float]:
    """The median of the values that are not NaN, and its error. With too few, the error is infinite."""
    values = values[np.isfinite(values)]
    if values.size < LEAST_PIXELS:
        return 0, np.inf
    centre = np.median(values)
    return float(centre), float(1.25 * sigma(values - centre) / np.sqrt(values.size))


def some(count: int) -> slice:
    """Rows or columns from all over a frame, so that a check costs little at any size."""
    return slice(None, None, count // _MOST_LINES | 1)


def may_fill(slope_raw: Integers, flags: NDArray[np.uint8], nreads: Integers, fit: "Fit") -> Mask:
    """Pixels with no flag and no lost read that rise by as much as a shallow well holds."""
    bright = slope_raw > _LEAST_WELL / (fit.skip + fit.reads) / SLOPE.lsb
    return (flags == 0) & (nreads == fit.reads) & bright


class Fit:
    """What a result's header says of all its exposures."""

    def __init__(self, header: fits.Header) -> None:
        self.skip, self.invert = int(header["SKIP"]), bool(header["INVERT"])
        self.reads = int(header["READS"]) - self.skip
        """Those that a pixel fits, unless it has a flag or a neighbour cost it some."""
        self.row_memory = int(header.get("ROWMEM", 0))
        used = stated(header, in_result=True)
        self.readout = make_readout(used, "the result's header")
        self.calibrated, self.knows_border = "outputs" in used, "border" in used
        self.in_rows = PLACED not in header
        """The stream took each row whole."""
        self.robust, self.odd_even = (bool(header.get(keyword)) for keyword in ("ROBUST", "ODDEVEN"))
        self.columns, self.rows = ("rows", "columns") if self.readout.transposed else ("columns", "rows")
        """What a notice calls those of a frame that is `turned`."""
        self.uses_references = bool(header.get("CALSTEPS", 0) & (Correction.OFFSET | Correction.DRIFT).value)
        self.electrons = float(header["GAIN"] * header["DNSTEP"])
        """In a sample."""
        self.noise = max(header["RDNOISE"] / self.electrons, 1)
        """Under a sample, rounding makes many pixels err together."""
        self._step, self._zero = float(header["DNSTEP"]), float(header["DNZERO"])
        self._scale, self._unit = self._step / header["TGROUP"], header["INUNIT"]
        reads = np.full(_RATES.size, self.reads)
        noise = np.full(_RATES.size, self.noise * self._step)
        flags = np.zeros(_RATES.size, np.uint8)
        self._errors = slope_error(np.rint(_RATES / SLOPE.lsb), flags, reads, header, noise) / self._scale

    def error(self, rate: float) -> float:
        """The ERR of a usual pixel that has this slope."""
        return float(np.interp(rate, _RATES, self._errors))

    def rate_with(self, error: float) -> float:
        """The slope whose photons would give this ERR."""
        return float(np.interp(error, self._errors, _RATES))

    def show(self, rate: float) -> str:
        return f"{rate * self._scale:.3g} {self._unit}/s"

    def show_level(self, level: float) -> str:
        """As `--ceiling` takes it."""
        if self.invert:
            return f"{SAMPLE.max - self._zero - (SAMPLE.max - level) * self._step:.6g}"
        return f"{self._zero + level * self._step:.6g}"


@dataclass(frozen=True)
class SampledRamps:
    """The fitted reads of a few active pixels, each array of shape (reads, pixels)."""

    raw: Floats
    levels: Floats
    """What the reference pixels took off them."""

    @staticmethod
    def suit(flags: NDArray[np.uint8], nreads: Integers) -> Mask:
        """Pixels that see the sky, and were not full from the start."""
        special = flags & (Flag.REFERENCE | Flag.NONFUNC).value != 0
        return ~special & (nreads > np.where(flags & Flag.OVERFLOW.value, LAST_READS, 0))


class Planes(NamedTuple):
    slope_raw: Integers
    flags: NDArray[np.uint8]
    nreads: Integers


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """Of one exposure. Planes are (y, x)."""

    fit: Fit
    slope_raw: Integers
    flags: NDArray[np.uint8]
    nreads: Integers
    ramps: SampledRamps | None
    ends: NDArray[np.uint16] | None
    """The LAST_READS raw reads of the pixels that `may_fill`, if so many were fitted."""

    @cached_property
    def turned(self) -> "Planes":
        return Planes(*map(self.fit.readout.turned, (self.slope_raw, self.flags, self.nreads)))

    def slopes(
        self, rows: slice | Integers, columns: slice | Integers = slice(None), *, flagged: bool = False
    ) -> Floats:
        """Of the `turned` frame. NaN where the pixel has a flag that warns of it, or lost reads.

        With `flagged`, NaN only where there is no slope.
        """
        slope_raw, flags, nreads = (plane[rows, columns] for plane in self.turned)
        sound = (flags & ~np.uint8(Flag.REFERENCE) == 0) & (nreads == self.fit.reads)
        return np.where(
            flags & Flag.SUR_ERROR.value == 0 if flagged else sound, slope_raw * SLOPE.lsb, np.nan
        )

    @cached_property
    def border(self) -> Border:
        """Of reference pixels that were used, in the `turned` frame."""
        if not self.fit.uses_references:
            return Border()
        if self.fit.knows_border:
            return self.fit.readout.turned_border
        # An older result shows it only in its flags, and lost packets may have taken some of those.
        rows, columns = self.flags.shape
        inner = self.flags[rows // 2 :][:1], self.flags[:, columns // 2 :][:, :1].T
        halves = (half for line in inner for half in np.array_split(line[0], 2))
        depth = max(int(np.count_nonzero(half & Flag.REFERENCE.value)) for half in halves)
        return Border.all_round(depth if 2 * depth < min(rows, columns) else 0)

    @cached_property
    def reference_lines(self) -> tuple[Integers, Integers]:
        """The border's rows and its columns."""
        (height, width), (left, right, bottom, top) = self.turned.flags.shape, self.border
        return np.r_[:bottom, height - top : height], np.r_[:left, width - right : width]

    @cached_property
    def error(self) -> float:
        """The ERR of a usual active pixel. A fault well under it does no harm."""
        rows, columns = self.turned.flags.shape
        return self.fit.error(middle(self.slopes(some(rows), some(columns)))[0])

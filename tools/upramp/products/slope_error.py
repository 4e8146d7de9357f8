"""ERR: each slope's standard error, worked out on the ground from a result's own planes and header."""

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from upramp_model import Design, Flag, SettingError
from upramp_model.blocks import for_each_block
from upramp_model.formats import LEAST_FITTED_READS, ROUNDING_VARIANCE, SLOPE, Floats, Integers
from upramp_model.parameters import MOST_READS

from ..estimators import PROFILES, sums
from ..files.cards import as_number, as_stored, value
from .reach import SPILL_RADIUS, Reach, around, speakers

_MOST_GAPS = 32
"""More count as this many."""


def dropped_bits(header: fits.Header) -> int:
    """The low bits of each slope that `pack --quantize` did not send."""
    return int(np.clip(as_number(value(header, "DROPBITS")) or 0, 0, SLOPE.width))


def _gaps(flags: NDArray[np.uint8], nreads: Integers, header: fits.Header) -> NDArray[np.uint8]:
    """The reads that each fit stepped over: its own hit, and those that its neighbours cost it."""
    hit = flags & Flag.TRANSIENT.value != 0
    reads, skip = (as_number(value(header, keyword)) for keyword in ("READS", "SKIP"))
    reach = Reach.of(header, flags.shape) if flags.ndim > 1 else None
    if not reach or reads is None or skip is None:
        return hit.view(np.uint8)
    fitted = int(np.clip(reads - skip, 0, MOST_READS))
    missing = (fitted - nreads.astype(np.int32)).clip(0, _MOST_GAPS).astype(np.uint8)
    # Near a full pixel, most reads that are missing are the last ones, which leave no gap.
    cut_short = around(speakers(flags, Flag.OVERFLOW), SPILL_RADIUS) | (flags & Flag.OVERFLOW.value != 0)
    return np.where(cut_short, hit | reach.hearing(speakers(flags, Flag.TRANSIENT)), missing)


def slope_error(
    slope_raw: Integers,
    flags: NDArray[np.uint8],
    nreads: Integers,
    header: fits.Header,
    noise: Floats | None = None,
) -> NDArray[np.float32]:
    """In input units per second. NaN where there is no slope, or if the header does not give the detector.

    `noise` is each pixel's read noise in input units, in place of the header's.
    """
    error = np.full(slope_raw.size, np.nan, np.float32)
    try:
        read_noise, gain, step, time = (as_stored(header, k) for k in ("RDNOISE", "GAIN", "DNSTEP", "TGROUP"))
        design = Design(read_noise=read_noise, gain=gain * step, frame_time=time)
        variance_of = PROFILES.get(value(header, "ESTIMATR"), sums.PROFILE).variance(design, header)
    except (SettingError, TypeError):
        return error.reshape(slope_raw.shape)
    noise = np.broadcast_to(read_noise / gain if noise is None else noise, slope_raw.shape)
    # `pack --quantize` adds the error of its steps.
    dropped = dropped_bits(header)
    rounding = (2**dropped * SLOPE.lsb) ** 2 / 12 if dropped else 0

    usable = (flags & Flag.SUR_ERROR.value == 0) & (nreads >= LEAST_FITTED_READS) & (nreads <= MOST_READS)
    usable, *planes = (plane.ravel() for plane in (usable, slope_raw, nreads, _gaps(flags, nreads, header)))

    def fill(block: slice) -> None:
        own = usable[block]
        slope, n, gaps = (plane[block][own] for plane in planes)
        read_variance = np.maximum((noise.flat[block][own].astype(float) / step) ** 2, ROUNDING_VARIANCE)
        variance = variance_of(slope * np.float64(SLOPE.lsb), n, gaps, read_variance)
        with np.errstate(over="ignore"):
            error[block][own] = np.sqrt(variance + rounding) * (step / time)

    for_each_block(fill, error.size)
    return error.reshape(slope_raw.shape)

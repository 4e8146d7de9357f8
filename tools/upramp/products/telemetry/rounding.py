"""Slopes as unsigned codes, with low bits dropped under a dither that the ground takes off again.

The error then has a mean of zero whatever the slopes are, even where they have no noise of their own.
"""

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from upramp_model.formats import SLOPE, Integers

from ...files.cards import as_number, value
from ..slope_error import dropped_bits

_GOLDEN = np.uint32(2654435769)
"""2**32 over the golden ratio: its multiples cover the range evenly in any run of pixels."""


def _dither(first: int, count: int, bits: int) -> Integers:
    return (np.arange(first, first + count, dtype=np.uint32) * _GOLDEN).astype(np.int64) >> (32 - bits)


def to_codes(slopes: Integers, first: int, bits: int) -> NDArray[np.uint32]:
    """For a run of pixels that starts at index `first`."""
    return ((slopes.astype(np.int64) - SLOPE.min + _dither(first, slopes.size, bits)) >> bits).astype(
        np.uint32
    )


def to_slopes(codes: Integers, first: int, bits: int) -> NDArray[np.int32]:
    # The middle of a step lies between two codes, so even and odd pixels take one each.
    middle = ((1 << bits) - np.arange(first, first + codes.size) % 2) >> 1
    slopes = (codes.astype(np.int64) << bits) - _dither(first, codes.size, bits) + middle + SLOPE.min
    return slopes.clip(SLOPE.min, SLOPE.max).astype(np.int32)


def most_moved(header: fits.Header) -> int:
    """How far, in LSBs, packing may have moved a slope of this result: half a step each time."""
    return int(as_number(value(header, "ROUNDED")) or (1 << dropped_bits(header)) // 2)


def note_rounding(header: fits.Header, bits: int) -> None:
    if earlier := most_moved(header):
        header["ROUNDED"] = (earlier + (1 << bits) // 2, "[LSB] most that all packs moved SLOPE_RAW")
    header["DROPBITS"] = (max(bits, dropped_bits(header)), "low bits of SLOPE_RAW dropped by pack")

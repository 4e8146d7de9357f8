"""The largest ramps that the core takes."""

import math

from upramp_model import UprampError
from upramp_model.parameters import MOST_READS, PIXEL_COUNT


def check_pixels(shape: tuple[int, ...], name: str) -> None:
    if math.prod(shape[-2:]) > PIXEL_COUNT.max:
        size = " x ".join(map(str, shape[-2:]))
        raise UprampError(f"{name} has {size} pixels in a read; the most is {PIXEL_COUNT.max}")


def check_reads(reads: int, name: str) -> None:
    if reads > MOST_READS:
        raise UprampError(
            f"{name} has {reads} reads; the most is {MOST_READS}; for several ramps, give --ramp-reads"
        )

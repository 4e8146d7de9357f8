"""A result as three sequences of items, which packets carry in runs."""

import enum
import math
from typing import NamedTuple

import numpy as np
from astropy.io import fits

from upramp_model import Window
from upramp_model.formats import SLOPE, Integers
from upramp_model.parameters import MOST_READS

from ..cube.cards import quiet
from ..result import is_scale


class Kind(enum.IntEnum):
    SETTINGS = 0
    PIXELS = 1
    WINDOW = 2


FIELDS: dict[Kind, list[np.dtype]] = {
    Kind.SETTINGS: [np.dtype(np.uint8)],
    Kind.PIXELS: [np.dtype(np.uint32), np.dtype(np.uint8), np.dtype(np.uint16)],
    Kind.WINDOW: [np.dtype(np.uint16)],
}
"""The parts of an item: a character; a slope code, flags and a read count; a sample."""

_CARD = 80


class Layout(NamedTuple):
    """What every packet says of the whole result, so that any one of them gives slopes in their place."""

    identity: int
    """Tells one result's packets from another's."""
    packets: int
    exposures: int
    """0 for planes of two axes."""
    rows: int
    columns: int
    window_reads: int
    """0 for no window."""
    settings_size: int
    dropped_bits: int
    frame_time: float
    sample_step: float

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.exposures, self.rows, self.columns) if self.exposures else (self.rows, self.columns)

    @property
    def window_shape(self) -> tuple[int, ...]:
        """As sent: each pixel's reads lie together, since they differ less than neighbours do."""
        return (*self.shape[:-2], Window.ROWS, Window.COLUMNS, self.window_reads)

    def items(self, kind: Kind) -> int:
        if kind == Kind.SETTINGS:
            return self.settings_size
        return math.prod(self.shape if kind == Kind.PIXELS else self.window_shape)

    @property
    def possible(self) -> bool:
        return (
            self.items(Kind.PIXELS) > 0
            and self.window_reads <= MOST_READS
            and self.dropped_bits < SLOPE.width
            and is_scale(self.frame_time)
            and is_scale(self.sample_step)
        )


def settings_text(header: fits.Header) -> Integers:
    with quiet():
        text = header.tostring(endcard=False, padding=False)
    lines = (text[at : at + _CARD].rstrip() + "\n" for at in range(0, len(text), _CARD))
    return np.frombuffer("".join(lines).encode("ascii"), np.uint8)


def settings_header(text: Integers) -> fits.Header:
    lines = text.tobytes().decode("ascii", "replace").split("\n")[:-1]
    with quiet():
        return fits.Header.fromstring("".join(line.ljust(_CARD) for line in lines))

"""A result as sequences of items, which packets carry in runs."""

import enum
import math
from typing import NamedTuple

import numpy as np
from astropy.io import fits

from upramp_model import Window
from upramp_model.formats import SLOPE, Integers
from upramp_model.parameters import MOST_READS

from ...files.cards import quiet
from ...files.contents import CARD
from ..result import is_scale


class PacketKind(enum.IntEnum):
    SETTINGS = 0
    PIXELS = 1
    WINDOW = 2
    LEVELS = 3
    WORDS = 4


PLAIN, CALIBRATED = 1, 2
"""The format's versions. A result takes the second only if it has the last two kinds."""


FIELDS: dict[PacketKind, list[np.dtype]] = {
    PacketKind.SETTINGS: [np.dtype(np.uint8)],
    PacketKind.PIXELS: [np.dtype(np.uint32), np.dtype(np.uint8), np.dtype(np.uint16)],
    PacketKind.WINDOW: [np.dtype(np.uint16)],
    PacketKind.LEVELS: [np.dtype(np.uint16)],
    PacketKind.WORDS: [np.dtype(np.uint32)],
}
"""The parts of an item: a character; a slope code, flags and a read count; a sample; a level; a word."""

LEVEL_ZERO = np.uint16(1 << 15)
"""Is added to a level, so that those near 0 lie together."""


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
    version: int

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.exposures, self.rows, self.columns) if self.exposures else (self.rows, self.columns)

    @property
    def window_shape(self) -> tuple[int, ...]:
        """As sent: each pixel's reads lie together, since they differ less than neighbours do."""
        return (*self.shape[:-2], Window.ROWS, Window.COLUMNS, self.window_reads)

    def items(self, kind: PacketKind) -> int:
        if kind == PacketKind.SETTINGS:
            return self.settings_size
        if kind > PacketKind.WINDOW and self.version < CALIBRATED:
            return 0
        shapes = {PacketKind.PIXELS: self.shape, PacketKind.WORDS: self.window_shape[:-1]}
        return math.prod(shapes.get(kind, self.window_shape))

    @property
    def possible(self) -> bool:
        return (
            self.items(PacketKind.PIXELS) > 0
            and self.window_reads <= MOST_READS
            and (self.window_reads > 0 or self.version == PLAIN)
            and self.dropped_bits < SLOPE.width
            and is_scale(self.frame_time)
            and is_scale(self.sample_step)
        )


def settings_text(header: fits.Header) -> Integers:
    with quiet():
        text = header.tostring(endcard=False, padding=False)
    lines = (text[at : at + CARD].rstrip() + "\n" for at in range(0, len(text), CARD))
    return np.frombuffer("".join(lines).encode("ascii"), np.uint8)


def settings_header(text: Integers) -> fits.Header:
    lines = text.tobytes().decode("ascii", "replace").split("\n")[:-1]
    with quiet():
        return fits.Header.fromstring("".join(line.ljust(CARD) for line in lines))

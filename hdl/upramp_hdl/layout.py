"""How the core's data lies in memory. The RTL, the driver and the C header all take it from here."""

from upramp_model import Window
from upramp_model.formats import SAMPLE

ADDRESS_BITS = 32

WORD_BITS = 128
"""The memory side works in words of this size. A 64-bit bus moves each in two beats."""
WORD_BYTES = WORD_BITS // 8

BURST_WORDS = 32
BURST_BYTES = BURST_WORDS * WORD_BYTES
"""Buffers start on a multiple of this, which divides 4 KB, so no burst can cross a 4 KB boundary."""
BURST_OFFSET_BITS = (BURST_BYTES - 1).bit_length()

PAIR_BITS = 2 * SAMPLE.width
"""The window reaches its queue in pairs: of two samples, or of a sample and its level."""

GROUP = 4
"""A read is padded to a multiple of this many pixels, which fill whole words of states and of results."""

WINDOW_BYTES = Window.ROWS * Window.COLUMNS * SAMPLE.width // 8
"""Of one detector in one read."""

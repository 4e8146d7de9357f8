"""The calibration word: 32 bits for each pixel, which the core fetches in every read."""

import enum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..codes import Code
from ..formats import SAMPLE, Fixed, Integers
from .formats import BIAS_STEP_BITS, CEILING_STEP_BITS, CURVE, VARIANCES

Words = NDArray[np.uint32]

WORD = {
    "bias": Fixed(SAMPLE.width - BIAS_STEP_BITS),
    # A sample whose high bits are above this is saturated. 0 marks a special pixel.
    "ceiling": Fixed(SAMPLE.width - CEILING_STEP_BITS),
    # A special pixel has the low bits of its bias here,
    "curve": CURVE,
    # and its Role here.
    "noise": Fixed.holding(len(VARIANCES) - 1),
    # The pixel is in the diagnostic window. Only the first detector's words are asked.
    "window": Fixed(1),
    # Makes the number of ones odd, so that neither blank memory nor one flipped bit can pass.
    "parity": Fixed(1),
}
"""The fields, from bit 0 up."""
WORD_BITS = sum(number.width for number in WORD.values())
WORD_CODE = Code.parity(WORD_BITS - 1)

_SHIFTS = {name: sum(WORD[low].width for low in list(WORD)[:place]) for place, name in enumerate(WORD)}


class Role(enum.IntFlag):
    """What a special pixel is."""

    BAD = 1
    REFERENCE = 2
    FOR_OUTPUT = 4
    """It counts towards its output's offset."""
    FOR_ROW = 8
    """It counts towards its detector's drift."""


def field(words: Words, name: str) -> Integers:
    number = WORD[name]
    codes = (words >> _SHIFTS[name]).astype(np.int16) & ((1 << number.width) - 1)
    return codes - ((codes > number.max) << number.width).astype(np.int16) if number.signed else codes


def has_parity(words: Words) -> NDArray[np.bool_]:
    return WORD_CODE.syndrome(words) == 0


def make_words(**codes: ArrayLike) -> Words:
    """From codes that fit their fields. Those left out are 0, and the parity is worked out."""
    words: Any = np.uint32(0)
    for name, code in codes.items():
        words = words | (np.asarray(code).astype(np.uint32) & (1 << WORD[name].width) - 1) << _SHIFTS[name]
    return WORD_CODE.seal(words)

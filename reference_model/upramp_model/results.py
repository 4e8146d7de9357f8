"""The check bits of a result, which fill its last byte."""

import numpy as np
from numpy.typing import NDArray

from .codes import Code
from .formats import RESULT, Flag, Mask

RESULT_CODE = Code.hamming(57)
"""A result is one little-endian word of 64 bits. Bit 56 is 0, and the check bits are above it."""
RESULT_STAMP = 0b11
"""No single flip gives this syndrome, so blank memory is a lost result and not a slope of zero."""


def _words(results: NDArray[np.void]) -> NDArray[np.uint64]:
    return results.view("<u8")


def seal_results(results: NDArray[np.void]) -> None:
    """Adds the check bits, in place, to an array of RESULT that has none."""
    words = _words(results)
    words[...] = RESULT_CODE.seal(words, RESULT_STAMP)


def lost_result() -> NDArray[np.void]:
    """What a host puts in the place of a result that is beyond repair. It is the core's for a lost state."""
    result = np.zeros(1, RESULT)
    result["flags"] = Flag.UPSET | Flag.SUR_ERROR
    seal_results(result)
    return result


def mend_results(results: NDArray[np.void]) -> tuple[Mask, Mask]:
    """Corrects each single flip in place, and replaces each result that is beyond repair by `lost_result`.

    Returns the results that were mended, and those that were lost. All must have been given check bits.
    """
    words = _words(results)
    mended, lost = np.zeros((2, *words.shape), bool)
    for place in map(tuple, np.argwhere(RESULT_CODE.syndrome(words, RESULT_STAMP))):
        data, mended[place], lost[place] = RESULT_CODE.mend(int(words[place]), RESULT_STAMP)
        if mended[place]:
            words[place] = RESULT_CODE.seal(data, RESULT_STAMP)
    results[lost] = lost_result()
    return mended, lost

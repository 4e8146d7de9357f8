"""What the host loads into a calibrated core: the words, and the front end's registers."""

import enum
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..checks import check_choice, check_real, check_whole
from ..errors import SettingError
from ..formats import Integers
from .formats import MOST_LANES, REFERENCE_LIMIT, REMAINDER, RESPONSE_ENTRIES, ROW_GAIN, ROW_MEMORIES
from .words import Words, field, has_parity


class Correction(enum.IntFlag):
    """The parts of the front end, each of which can be switched off."""

    OFFSET = 1
    DRIFT = 2
    CEILING = 4
    LINEARITY = 8
    NOISE = 16
    MASK = 32


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration:
    """Pixel `p` of a detector comes through its output `p % outputs`.

    Twice the true number of outputs gives odd and even columns their own offsets, if a strip's width is even.
    """

    words: Words
    """Shape (detectors, pixels), in the order of the stream."""
    outputs: int = 1
    corrections: Correction = ~Correction(0)
    reference_limit: int = 256
    """DN. A reference pixel that is further from where it should be is left out."""
    row_gain: float = 0.875
    """The share of the row references' level that is taken for drift."""
    row_memory: int = 32
    """The row references that the drift is, in effect, a mean of."""
    robust: bool = False
    """An output's level is found again after a large step, and a reference that was hit is left out."""
    response: Integers | None = None
    """Shape (detectors, RESPONSE_ENTRIES): the REMAINDER for each step of a rise. It is part of LINEARITY."""

    def __post_init__(self) -> None:
        words = self.words
        if not isinstance(words, np.ndarray) or words.dtype != np.uint32 or words.ndim != 2:
            raise SettingError("calibration words must be an array of uint32, of shape (detectors, pixels)")
        for detector, pixel in np.argwhere(~has_parity(words))[:1]:
            raise SettingError(f"the word of pixel {pixel} of detector {detector} has the wrong parity")
        check_whole("the number of outputs", self.outputs, 1, MOST_LANES)
        check_whole("the set of corrections", self.corrections, 1, Calibration.corrections.value)
        check_whole("the reference limit", self.reference_limit, 0, REFERENCE_LIMIT.max)
        check_real("the row gain", self.row_gain, ROW_GAIN.largest)
        check_choice("the row memory", self.row_memory, ROW_MEMORIES)
        check_choice("robust", self.robust, (False, True))
        if (table := self.response) is not None:
            shape = len(words), RESPONSE_ENTRIES
            if not isinstance(table, np.ndarray) or table.dtype.kind != "i" or table.shape != shape:
                raise SettingError(f"the response must be an array of signed integers, of shape {shape}")
            for extreme in (table.min(), table.max()):
                check_whole("an entry of the response", extreme, REMAINDER.min, REMAINDER.max)

    @cached_property
    def marked(self) -> Integers:
        """The pixels that the words put in the diagnostic window."""
        return np.flatnonzero(field(self.words[0], "window"))

"""What the front end does to one sample, in integers.

Each function has a twin of the same name in the RTL.
"""

from typing import NamedTuple

import numpy as np

from ..formats import SAMPLE, Integers, Mask, shift_rounded
from .formats import BEND, BIAS_STEP_BITS, CURVE, LEVEL, LOST, PEDESTAL, RESPONSE_STEP_BITS, USUAL_NOISE
from .settings import Correction
from .words import WORD, Role, Words, field


class Traits(NamedTuple):
    """What a word says of its pixel, less the corrections that are off. Levels are codes of the word."""

    bias: Integers
    ceiling: Integers
    curve: Integers
    noise: Integers
    role: Integers
    full_bias: Integers
    """In DN. It holds only for a special pixel."""


def decoder(words: Words, corrections: Correction) -> Traits:
    bias, ceiling, curve, noise = (field(words, name) for name in ("bias", "ceiling", "curve", "noise"))
    active = ceiling != 0
    needs = {Role.BAD: Correction.MASK, Role.FOR_OUTPUT: Correction.OFFSET, Role.FOR_ROW: Correction.DRIFT}
    roles = Role.REFERENCE * bool(corrections) + sum(role for role in needs if corrections & needs[role])

    def own(correction: Correction, code: Integers, otherwise: int) -> Integers:
        return np.where(active & bool(corrections & correction), code, otherwise)

    return Traits(
        bias=bias * bool(corrections & Correction.LINEARITY),
        ceiling=own(Correction.CEILING, ceiling, WORD["ceiling"].max),
        curve=own(Correction.LINEARITY, curve, 0),
        noise=own(Correction.NOISE, noise, USUAL_NOISE),
        role=np.where(active, 0, noise & roles),
        full_bias=(bias.astype(np.int32) << BIAS_STEP_BITS) + curve % (1 << BIAS_STEP_BITS),
    )


def responder(q: Integers, level: Integers, bias: Integers, table: Integers) -> Integers:
    """The LEVEL less the table's remainder for this rise, so that taking it off adds the remainder."""
    rise = q - (bias.astype(np.int32) << BIAS_STEP_BITS) - level
    lowered = level.astype(np.int32) - table.take(rise >> RESPONSE_STEP_BITS, mode="clip")
    return np.where((level == LOST) | (lowered < LOST) | (lowered > LEVEL.max), LOST, lowered)


def linearizer(q: Integers, level: Integers, bias: Integers, curve: Integers) -> tuple[Integers, Mask]:
    """`rise + curve * rise^2` on a pedestal, as a SAMPLE, and whether it had to be clipped to be one."""
    zero = bias.astype(np.int32) << BIAS_STEP_BITS
    rise = q - zero - level
    bend = (rise * curve) >> (CURVE.fraction - BEND.fraction)
    extra = shift_rounded(np.multiply(bend, rise, dtype=np.int64), BEND.fraction).astype(np.int32)
    value = zero.clip(0, PEDESTAL) + rise + extra
    sample = value.clip(0, SAMPLE.max)
    return sample, sample != value

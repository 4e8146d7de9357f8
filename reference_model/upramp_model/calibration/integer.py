"""What the front end does to one sample, in integers.

Each function has a twin of the same name in the RTL.
"""

from typing import NamedTuple

import numpy as np

from ..formats import SAMPLE, Integers, Mask, clip, product, shift_rounded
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
        return (
            np.where(active, code, otherwise) if corrections & correction else np.full_like(code, otherwise)
        )

    return Traits(
        bias=bias * bool(corrections & Correction.LINEARITY),
        ceiling=own(Correction.CEILING, ceiling, WORD["ceiling"].max),
        curve=own(Correction.LINEARITY, curve, 0),
        noise=own(Correction.NOISE, noise, USUAL_NOISE),
        role=np.where(active, 0, noise & int(roles)),
        full_bias=(bias.astype(np.int32) << BIAS_STEP_BITS) + (curve & (1 << BIAS_STEP_BITS) - 1),
    )


def responder(q: Integers, level: Integers, bias: Integers, table: Integers) -> Integers:
    """The LEVEL less the table's remainder for this rise, so that taking it off adds the remainder."""
    rise = q - (bias.astype(np.int32) << BIAS_STEP_BITS) - level
    lowered = level.astype(np.int32) - table.take(rise >> RESPONSE_STEP_BITS, mode="clip")
    return np.where((level == LOST) | (lowered < LOST) | (lowered > LEVEL.max), LOST, lowered)


def linearizer(q: Integers, level: Integers, bias: Integers, curve: Integers) -> tuple[Integers, Mask]:
    """`rise + curve * rise^2` on a pedestal, as a SAMPLE, and whether it had to be clipped to be one."""
    zero = np.left_shift(bias, BIAS_STEP_BITS, dtype=np.int32)
    rise = q - zero
    rise -= level
    bend = rise * curve
    bend >>= CURVE.fraction - BEND.fraction
    value = shift_rounded(product(bend, rise, BEND.fraction - 1).astype(np.int32), 1)
    value += rise
    value += clip(zero, 0, PEDESTAL, out=zero)
    sample = clip(value, 0, SAMPLE.max)
    return sample, sample != value

"""The front end's number formats, each with the reason that it cannot wrap."""

from ..formats import SAMPLE, VARIANCE, Fixed

MOST_OUTPUTS = 64
MOST_LANES = 2 * MOST_OUTPUTS
"""Offsets for each detector: enough for the odd and the even columns of every output."""

BIAS_STEP_BITS = 8
CEILING_STEP_BITS = 9
"""Low bits of a sample that an active pixel's bias and ceiling leave out."""

CURVE = Fixed(10, 25, signed=True)
"""Per DN. At its largest it doubles a full-scale rise."""

USUAL_NOISE = 8
"""The noise code of a pixel that is as noisy as the estimator's settings say."""
VARIANCES = tuple(VARIANCE.encode(2 ** ((code - USUAL_NOISE) / 2)) for code in range(32))
"""For each noise code, in half octaves."""

REFERENCE_LIMIT = Fixed(9)
"""DN"""
DEVIATION = Fixed.holding(REFERENCE_LIMIT.max, signed=True)
"""Of a reference pixel that is kept: its sample less its bias and its output's centre."""

VOTES = Fixed(6)
FIRST_VOTES = 2
"""A robust centre starts each read with this many. A near reference adds one, and a far one takes one.

A far one that finds none left becomes the centre. So the centre ends up where most references are.
"""

MOST_AVERAGED = 256
"""Output references in one mean. Their noise is then a sixteenth of a pixel's."""
TOTAL = Fixed.holding(MOST_AVERAGED * DEVIATION.max, signed=True)
SHARE = Fixed(17, 16)
SHARES = (0, *(SHARE.encode(1 / count) for count in range(1, MOST_AVERAGED + 1)))
"""`1 / count`, which turns a TOTAL into a mean."""

FINE_BITS = 3
"""Of fraction, while the parts of a level are worked out."""
MEAN = Fixed(DEVIATION.width + 1 + FINE_BITS, FINE_BITS, signed=True)
"""Of deviations. It also holds the distance of one deviation from such a mean."""
CENTRE = Fixed(SAMPLE.width + 2, signed=True)
"""An output's offset in the read before. It is a mean of samples less biases, to within 2 DN."""

ROW_GAIN = Fixed(4, 3)
DRIFT = Fixed(MEAN.width + ROW_GAIN.width - ROW_GAIN.fraction, FINE_BITS, signed=True)
"""A MEAN times a ROW_GAIN, or a weighted mean of those."""
ROW_MEMORIES = (8, 16, 32, 64)
"""Each row reference moves the drift by one part in this many."""

LEVEL = Fixed(SAMPLE.width, signed=True)
"""DN: what the reference pixels say must come off a sample."""
LOST = LEVEL.min
"""The LEVEL of a sample that cannot be corrected."""
TRUSTED = Fixed(LEVEL.width - 1, signed=True)
"""The centres that give a LEVEL, whatever the mean and the drift add."""
ROBUSTLY_TRUSTED = 7 << LEVEL.width - 4
"""With robust references, centres from minus this up to this give one too."""

RESPONSE_STEP_BITS = 6
RESPONSE_ENTRIES = 2 ** (SAMPLE.width - RESPONSE_STEP_BITS)
REMAINDER = Fixed(15, signed=True)
"""DN: what a detector's response table adds to a rise, in steps of 64 DN of it, before the pixel's curve."""

RAW_RISE = Fixed(SAMPLE.width + 2, signed=True)
"""A sample less its bias and a LEVEL: under 1.5 times full scale either way."""
BEND = Fixed(RAW_RISE.width, SAMPLE.width, signed=True)
"""`curve * rise`: under 1.5 either way."""
PEDESTAL = 2048
"""DN of a pixel's bias that stay in its corrected sample, as room for noise and falling ramps."""

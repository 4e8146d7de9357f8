"""Random calibrations that reach the front end's corners, with reference pixels that behave to match."""

import numpy as np

from upramp_model import Calibration, Correction, Window
from upramp_model.calibration.formats import (
    BIAS_STEP_BITS,
    MOST_LANES,
    REFERENCE_LIMIT,
    REMAINDER,
    RESPONSE_ENTRIES,
    ROW_GAIN,
    ROW_MEMORIES,
    USUAL_NOISE,
)
from upramp_model.calibration.words import WORD, Role, make_words
from upramp_model.formats import SAMPLE


def marks(rng, pixels):
    """A window anywhere, in order or not."""
    return rng.permutation(pixels) < Window.PIXELS


def neutral_calibration(detectors, pixels, marked=False):
    """Every correction is on, and none changes a sample."""
    window = np.broadcast_to(marked, (detectors, pixels))
    return Calibration(words=make_words(ceiling=WORD["ceiling"].max, noise=USUAL_NOISE, window=window))


def _registers(rng):
    def usually(usual, other):
        return usual if rng.random() < 0.5 else other

    return {
        "outputs": int(rng.choice([1, 1, 2, 3, MOST_LANES, rng.integers(1, MOST_LANES + 1)])),
        "corrections": usually(Calibration.corrections, Correction(int(rng.integers(1, 64)))),
        "reference_limit": usually(
            REFERENCE_LIMIT.max, int(rng.integers(REFERENCE_LIMIT.max) >> rng.integers(6))
        ),
        "row_gain": usually(ROW_GAIN.largest, int(rng.integers(ROW_GAIN.max)) * ROW_GAIN.lsb),
        "row_memory": int(rng.choice(ROW_MEMORIES)),
        "robust": bool(rng.random() < 0.6),
    }


def _shared_levels(rng, shape, limit):
    """What each sample shares with its output: a walk, leaps, or a climb so steep that it gets lost."""
    reads, detectors, pixels, outputs = shape
    steps = rng.normal(0, limit * rng.choice([0, 0.05, 0.5]), (reads, detectors, outputs))
    steps += rng.choice([0, 0, 0.9, -0.9]) * limit
    steps += (rng.random(steps.shape) < rng.choice([0, 0.2])) * rng.normal(0, 10_000, steps.shape)
    return steps.cumsum(axis=0)[..., np.arange(pixels) % outputs]


def random_response(rng, detectors):
    """A gentle bend, or any entries at all."""
    shape = detectors, RESPONSE_ENTRIES
    if rng.random() < 0.5:
        return rng.integers(REMAINDER.min, REMAINDER.max, shape, endpoint=True) >> rng.integers(
            REMAINDER.width
        )
    return np.rint(rng.normal(0, 2000, (detectors, 1)) * np.linspace(0, 1, RESPONSE_ENTRIES) ** 3).astype(int)


def random_calibration(rng, cube, *, window, response=False):
    """Returns a calibration, and `cube` with reference pixels in it. Both are after any inversion."""
    shape, registers = cube.shape[1:], _registers(rng)
    if response:
        registers["response"] = random_response(rng, shape[0])
    limit = registers["reference_limit"]

    def some(chance):
        return rng.random(shape) < chance

    def codes(name, usual, least=None):
        number = WORD[name]
        return np.where(some(0.6), usual, rng.integers(least or number.min, number.max + 1, shape))

    special = some(rng.choice([0, 0.1, 0.4, 0.9]))
    for_output, for_row = rng.choice([0, 0.5, 1, 1], 2)
    role = Role.BAD.value * some(0.1) | Role.REFERENCE.value * some(0.8) | 16 * some(0.1)
    role |= Role.FOR_OUTPUT.value * some(for_output) | Role.FOR_ROW.value * some(for_row)
    bias = np.where(special, rng.integers(SAMPLE.max + 1, size=shape), cube[0])
    fine = bias % (1 << BIAS_STEP_BITS) | rng.integers(4, size=shape) << BIAS_STEP_BITS
    words = make_words(
        bias=np.where(special, bias >> BIAS_STEP_BITS, codes("bias", bias >> BIAS_STEP_BITS)),
        ceiling=np.where(special, 0, codes("ceiling", WORD["ceiling"].max, least=1)),
        curve=np.where(special, fine, codes("curve", 40)),
        noise=np.where(special, role, codes("noise", USUAL_NOISE)),
        window=np.array([marks(rng, shape[1]) & window for _ in range(shape[0])]),
    )

    shared = _shared_levels(rng, (*cube.shape, registers["outputs"]), limit)
    # Most lie near their bias, some on the very edge of the limit, and a few ramp as any pixel does.
    edge = rng.choice([-1, 1], cube.shape) * (limit + rng.integers(2, size=cube.shape))
    own = np.where(some(rng.choice([0, 0.2, 1])), edge, rng.normal(0, 0.05 * limit, cube.shape))
    own += (
        some(rng.choice([0, 0.3]))
        * (np.arange(len(cube))[:, None, None] >= rng.integers(len(cube), size=shape))
        * limit
        / 2
    )
    levels = np.where(special & some(0.9), bias + own, cube) + shared
    return Calibration(words=words, **registers), np.rint(levels).clip(0, SAMPLE.max).astype(np.uint16)

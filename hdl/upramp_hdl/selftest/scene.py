"""The self-test's exposure in NumPy: the twin of the ramp generator, and what the model makes of it."""

from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np
from amaranth.lib import data
from numpy.typing import NDArray

from upramp_model import Build, Calibration, Design, Settings, fit
from upramp_model.calibration.formats import BIAS_STEP_BITS, VARIANCES
from upramp_model.calibration.words import WORD, Role, make_words
from upramp_model.formats import SAMPLE

SETTINGS = Settings(
    pixels=64, detectors=2, reads=24, q_max=(SAMPLE.max, 30_000), ceiling=(50_000, SAMPLE.max)
)
SAMPLES_A_READ = SETTINGS.pixels * SETTINGS.detectors

RANDOM_BITS = 32
TRAITS_SEED, NOISE_SEED = 0x1606_4563, 0x5EED_0001

TRAITS = data.StructLayout({"pedestal": 12, "rate": 8, "faint": 3, "hit_read": 6, "lit": 2})
"""A pixel's random word. One with `lit` zero is a reference pixel, and one with `faint` zero is a star.

Most `hit_read`s fall after the exposure.
"""
STAR_SHIFT = 4
"""A star's rate is this many bits larger, so that many saturate."""
HIT = 1500  # DN
DRIFT = 32
"""DN a read, in every pixel."""
NOISE_BITS = 4


def next_random(word: Any) -> Any:
    """Marsaglia's xorshift, on an integer or an Amaranth value."""
    mask = (1 << RANDOM_BITS) - 1
    word ^= (word << 13) & mask
    word ^= word >> 17
    return word ^ ((word << 5) & mask)


def _random_words(seed: int, count: int) -> NDArray[np.int64]:
    return np.array(list(accumulate(range(count - 1), lambda word, _: next_random(word), initial=seed)))


def _traits() -> dict[str, NDArray[np.int64]]:
    words = _random_words(TRAITS_SEED, SAMPLES_A_READ)
    return {name: (words >> field.offset) % (1 << field.width) for name, field in TRAITS}


def samples() -> NDArray[np.uint16]:
    """Shape (reads, samples in a read), in the order of the stream."""
    traits = _traits()
    noise = _random_words(NOISE_SEED, SETTINGS.reads * SAMPLES_A_READ) % (1 << NOISE_BITS)
    read = np.arange(SETTINGS.reads)[:, None]
    rate = np.where(traits["faint"], traits["rate"], traits["rate"] << STAR_SHIFT)
    signal = np.where(traits["lit"], rate * read + HIT * (read >= traits["hit_read"]), 0)
    level = traits["pedestal"] + DRIFT * read + signal
    return np.minimum(level + noise.reshape(level.shape), SAMPLE.max).astype(np.uint16)


def reads() -> NDArray[np.uint16]:
    """Shape (reads, detectors, pixels), as the model takes them."""
    return samples().reshape(SETTINGS.reads, SETTINGS.pixels, SETTINGS.detectors).swapaxes(1, 2)


def _calibration() -> Calibration:
    """Words that give every correction some work. They vary with the pixel's place in the stream."""
    traits, place = _traits(), np.arange(SAMPLES_A_READ)
    bias, active = traits["pedestal"], (traits["lit"] != 0) & (place % 31 != 0)
    use = np.where(place < SAMPLES_A_READ * 3 // 4, Role.FOR_OUTPUT, Role.FOR_ROW)
    role = np.where(traits["lit"], Role.BAD, use | Role.REFERENCE)
    words = make_words(
        bias=bias >> BIAS_STEP_BITS,
        ceiling=np.where(active, np.where(place % 4, WORD["ceiling"].max, 10), 0),
        curve=np.where(active, place % 16, bias % (1 << BIAS_STEP_BITS)),
        noise=np.where(active, place % len(VARIANCES), role),
    )
    return Calibration(words=words.reshape(SETTINGS.pixels, SETTINGS.detectors).T, outputs=2)


def settings(build: Build) -> Settings:
    tables = Design().tables(SETTINGS.reads) if build.estimator == "kalman" else None
    own = replace(SETTINGS, tables=tables, calibration=_calibration() if build.calibrated else None)
    # A compact build has no q_max test.
    return replace(own, q_max=SAMPLE.max, ceiling=(50_000, 30_000)) if build.compact else own


def expected_results(build: Build) -> NDArray[np.void]:
    """The model's results, in the order in which they lie in memory."""
    return fit(reads(), settings(build), build).results.T.ravel()

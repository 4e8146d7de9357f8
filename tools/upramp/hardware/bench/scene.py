"""The built-in exposure. It is small, and yet gives every stage of a build something to decide."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from upramp_model import PRESETS, SAMPLE, Build, Calibration, Design, Grid, Settings, Window
from upramp_model.calibration.formats import BIAS_STEP_BITS, RESPONSE_ENTRIES, USUAL_NOISE
from upramp_model.calibration.words import WORD, Role, make_words

from .vectors import Scene

_DETECTORS, _ROWS, _COLUMNS, _OUTPUTS = 2, 10, 32, 2
"""The smallest build holds a row of these, and the window fits below the first."""
_READS, _SKIP = 12, 1
_SHAPE = _DETECTORS, _ROWS * _COLUMNS
_SEED = 1606_04563

_ROW, _TURN = np.divmod(np.arange(_ROWS * _COLUMNS), _COLUMNS)
_ROLES = np.select(
    [_ROW == 0, _TURN < _OUTPUTS], [Role.REFERENCE | Role.FOR_OUTPUT, Role.REFERENCE | Role.FOR_ROW]
)
"""The first row and the first turn of each other row see no light."""


def _levels(rng: np.random.Generator, bias: NDArray[np.int64]) -> NDArray[np.float64]:
    """In DN, of shape (reads, detectors, pixels): sky, stars, hits, and pixels that are full or clipped."""
    read = np.arange(_READS)[:, None, None]
    rate = rng.choice([2, 40, 600, 7000], _SHAPE, p=[0.6, 0.25, 0.12, 0.03])
    charge = rng.poisson(rate, (_READS, *_SHAPE)).cumsum(axis=0)
    hits = rng.integers(200, 5000, _SHAPE) * (read >= rng.integers(0, 10 * _READS, _SHAPE))
    stuck = rng.choice([0, SAMPLE.max, -SAMPLE.max], _SHAPE, p=[0.98, 0.01, 0.01])
    return bias + (charge + stuck) * (_ROLES == 0) + hits + rng.normal(0, Design.read_noise, charge.shape)


def _offsets(rng: np.random.Generator) -> NDArray[np.float64]:
    """What the references measure. One output steps far, which only a robust front end follows."""
    by_output = rng.normal(0, 30, (_READS, _DETECTORS, _OUTPUTS))
    by_output[_READS // 2 :, 0, 0] += 4 * Calibration.reference_limit
    return by_output[..., _TURN % _OUTPUTS] + rng.normal(0, 3, (_READS, _DETECTORS, 1)) * _ROW


def _calibration(rng: np.random.Generator, bias: NDArray[np.int64]) -> Calibration:
    roles = np.where((_ROLES == 0) & (rng.random(_SHAPE) < 0.02), Role.BAD, _ROLES)
    words = make_words(
        bias=bias >> BIAS_STEP_BITS,
        ceiling=np.where(roles, 0, rng.integers(WORD["ceiling"].max // 2, WORD["ceiling"].max, _SHAPE)),
        curve=np.where(roles, bias % (1 << BIAS_STEP_BITS), rng.integers(-8, 32, _SHAPE)),
        noise=np.where(roles, roles, USUAL_NOISE + rng.integers(-6, 6, _SHAPE)),
        window=(_ROW > 0) & (_ROW <= Window.PIXELS // _COLUMNS),
    )
    bow = np.linspace(0, 1, RESPONSE_ENTRIES) ** 2
    response = np.outer([900, -600], bow).astype(np.int64)
    return Calibration(words=words, outputs=_OUTPUTS, row_memory=8, robust=True, response=response)


def built_in(build: Build) -> Scene:
    rng = np.random.default_rng(_SEED)
    bias = rng.integers(4000, 9000, _SHAPE)
    levels = _levels(rng, bias)
    settings = Settings(
        pixels=_ROWS * _COLUMNS,
        detectors=_DETECTORS,
        reads=_READS,
        skip=_SKIP,
        q_max=SAMPLE.max if build.compact else (SAMPLE.max, 30_000),
        ceiling=(45_000, SAMPLE.max),
        floor=4100,
        check_bits=True,
        window=Window(start=_COLUMNS, stride=_COLUMNS),
        grid=Grid(columns=_COLUMNS, outputs=_OUTPUTS) if build.neighbours else None,
    )
    if build.estimator == "kalman":
        settings = replace(settings, tables=Design(design_flux="auto").tables(_READS))
    else:
        settings = PRESETS["survey"].apply(settings, Design.read_noise)
    if build.calibrated:
        settings = replace(settings, window=None, calibration=_calibration(rng, bias))
        levels += _offsets(rng)
    return Scene("the built-in scene", settings, levels.clip(0, SAMPLE.max).astype(np.uint16))

"""Reference pixels that hold up, and a response that is no quadratic."""

from dataclasses import replace

import numpy as np
import pytest

from tb.support.stimulus import usual_settings
from upramp_model import Build, Calibration, SettingError, fit
from upramp_model.calibration.formats import REMAINDER, RESPONSE_ENTRIES, USUAL_NOISE
from upramp_model.calibration.words import WORD, Role, make_words
from upramp_model.formats import SLOPE

READS, ROWS, COLUMNS, BIAS, SKY = 30, 12, 32, 120 * 256, 2
K = np.arange(READS)[:, None, None]
ROLES = np.zeros((ROWS, COLUMNS), int)
ROLES[:2], ROLES[2:, :2] = Role.FOR_OUTPUT | Role.REFERENCE, Role.FOR_ROW | Role.REFERENCE
ACTIVE = ROLES == 0

each_estimator = pytest.mark.parametrize("estimator", ["sums", "kalman"])


def scene():
    return BIAS + SKY * K * ACTIVE


def fitted(cube, estimator, bias=BIAS, **options):
    """The slopes and read counts of the active pixels. Column `x` comes through output `x % outputs`."""
    words = make_words(
        bias=bias >> 8, ceiling=ACTIVE * WORD["ceiling"].max, noise=np.where(ACTIVE, USUAL_NOISE, ROLES)
    )
    build = Build(estimator=estimator, calibrated=True)
    calibration = Calibration(words=words.reshape(1, -1), **{"outputs": 2, "robust": True} | options)
    settings = replace(usual_settings(build, pixels=ROLES.size, reads=READS, skip=0), calibration=calibration)
    results = fit(cube, settings, build).results[0, ACTIVE.ravel()]
    return results["slope"] * SLOPE.lsb, results["nreads"]


@each_estimator
@pytest.mark.parametrize("step", [300, -5000, 25_000])
@pytest.mark.parametrize("read", [0, 10])
def test_an_output_is_found_again_after_a_step(estimator, step, read):
    cube = scene() + step * (read <= K) * (np.arange(COLUMNS) % 2)
    slope, nreads = fitted(cube, estimator)
    assert (set(slope), set(nreads)) == ({SKY}, {READS})
    assert fitted(cube, estimator, robust=False)[1].min() == read


@pytest.mark.parametrize("columns", [slice(0, 12), slice(20, 32)])
def test_a_track_along_the_references_is_outvoted(columns):
    cube = scene()
    cube[10:, 0, columns] += 3000
    slope, nreads = fitted(cube, "kalman")
    assert (set(slope), set(nreads)) == ({SKY}, {READS})


@each_estimator
def test_a_side_reference_that_jumps_by_less_than_the_limit_is_left_out(estimator):
    cube = scene()
    cube[15:, 5, :2] += 240
    assert np.abs(fitted(cube, estimator)[0] - SKY).max() < 0.03
    assert np.abs(fitted(cube, estimator, robust=False)[0] - SKY).max() > 0.3


def test_a_response_straightens_a_cubic():
    charge = np.linspace(0, 45_000, 2000)
    rise = charge - 5e-11 * charge**3
    middles = 64 * np.arange(RESPONSE_ENTRIES) + 32
    table = np.rint(np.interp(middles, rise, charge - rise)).astype(int)[None]
    cube = np.rint(1024 + np.interp(1400 * K * ACTIVE, charge, rise))
    assert fitted(cube, "sums", 1024, response=table)[0] == pytest.approx(1400, abs=0.3)
    assert fitted(cube, "sums", 1024)[0].max() < 1380


@pytest.mark.parametrize(
    "table",
    [
        np.zeros((2, RESPONSE_ENTRIES), int),
        np.zeros((1, RESPONSE_ENTRIES)),
        np.full((1, RESPONSE_ENTRIES), REMAINDER.max + 1),
    ],
)
def test_a_response_that_the_core_cannot_hold_is_refused(table):
    with pytest.raises(SettingError, match="the response must be"):
        fitted(scene(), "sums", response=table)

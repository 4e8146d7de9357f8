"""The neighbour stage's rule, told in rows and columns."""

from dataclasses import replace

import numpy as np
import pytest

from tb.support.builds import KALMAN
from tb.support.stimulus import random_exposure, usual_settings
from upramp_model import Build, Calibration, Flag, Grid, SettingError, blocks, fit
from upramp_model.calibration.formats import USUAL_NOISE
from upramp_model.calibration.words import WORD, Role, make_words
from upramp_model.formats import SLOPE

BUILD = replace(KALMAN, neighbours=True)
READS, FITTED, ROWS, COLUMNS = 14, 11, 5, 16


def ramps():
    return 1000 + 10 * np.arange(READS)[:, None, None] + np.zeros((ROWS, COLUMNS), int)


def results_of(cube, build=BUILD, calibration=None, **grid):
    """`cube` and the results are images."""
    grid = Grid(columns=COLUMNS, **grid)
    strips = np.arange(COLUMNS).reshape(grid.outputs, -1).tolist()
    order = np.array(
        [strip[:: -1 if n % 2 and grid.mirrored else 1] for n, strip in enumerate(strips)]
    ).T.ravel()
    settings = usual_settings(KALMAN, pixels=ROWS * COLUMNS, reads=READS, grid=grid, calibration=calibration)
    return fit(cube[..., order], settings, build).results.reshape(ROWS, COLUMNS)[:, np.argsort(order)]


def distance(y, x):
    rows, columns = np.indices((ROWS, COLUMNS))
    return abs(rows - y) + abs(columns - x)


@pytest.mark.parametrize("outputs", [1, 2, 4, 8])
def test_a_hit_anywhere_costs_just_the_pixels_that_touch_it_one_read(outputs):
    for y in (0, 2, ROWS - 1):
        for x in range(COLUMNS):
            cube = ramps()
            cube[9:] += np.choose(distance(y, x).clip(max=2), [2000, 30, 0])
            results = results_of(cube, outputs=outputs)
            assert np.array_equal(results["nreads"], FITTED - (distance(y, x) <= 1))
            assert np.array_equal(results["flags"], Flag.TRANSIENT * (distance(y, x) == 0))
            assert (results["slope"] == SLOPE.encode(10)).all()


@pytest.mark.parametrize(
    ("grid", "reached"),
    [
        ({"mirrored": False}, [(1, 3), (2, 2), (2, 3), (3, 3)]),
        ({"rows_in_order": False}, [(2, 2), (2, 3), (2, 4)]),
    ],
)
def test_pixels_that_are_out_of_reach_do_not_hear(grid, reached):
    cube = ramps()
    cube[9:, 2, 3] += 2000
    assert [*map(tuple, np.argwhere(results_of(cube, outputs=4, **grid)["nreads"] < FITTED))] == reached


def test_spill_neither_enters_a_slope_nor_restarts_a_young_filter():
    cube = ramps()
    cube[6:, 2, 5] = 65535
    cube[6:, 2, 6] += 3000 * np.arange(1, READS - 5)
    results = results_of(cube)
    assert results[2, 6].tolist()[:3] == (SLOPE.encode(10), 3, Flag.TRANSIENT)
    # The pixel that took the spill was hit, and so speaks to the next ring.
    assert results["nreads"][2, 4:9].tolist() == [3, 3, 3, 3, FITTED]
    assert results["flags"][2, 4] == 0


@pytest.mark.parametrize("role", [Role.BAD, Role.REFERENCE])
def test_bad_and_reference_pixels_do_not_speak(role):
    cube, special = ramps(), (distance(2, 5) == 0).reshape(1, -1)
    cube[9:, 2, 5] += 2000
    words = make_words(ceiling=~special * WORD["ceiling"].max, noise=np.where(special, role, USUAL_NOISE))
    results = results_of(cube, replace(BUILD, calibrated=True), Calibration(words=words))
    assert np.array_equal(results["nreads"] < FITTED, distance(2, 5) == 0)


def test_results_do_not_depend_on_the_blocks_and_with_no_grid_are_those_of_no_stage(rng, monkeypatch):
    settings, cube = random_exposure(rng, BUILD, pixels=1024, reads=12, grid=Grid(columns=32, outputs=4))
    whole = fit(cube, settings, BUILD).results
    monkeypatch.setattr(blocks, "BLOCK", 70)
    assert np.array_equal(fit(cube, settings, BUILD).results, whole)
    alone = replace(settings, grid=None)
    assert np.array_equal(fit(cube, alone, BUILD).results, fit(cube, alone, KALMAN).results)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Build(neighbours=True), "needs the kalman estimator"),
        (lambda: Grid(columns=3), "from 4 to"),
        (lambda: Grid(columns=4, outputs=2), "from 5 to"),
        (lambda: Grid(columns=10, outputs=4), "4 equal strips"),
        (lambda: usual_settings(BUILD, pixels=9, reads=9, grid=Grid(columns=4)), "whole number of rows"),
        (
            lambda: usual_settings(BUILD, pixels=8, reads=9, grid=Grid(columns=4)).check_for(KALMAN),
            "needs a build",
        ),
        (
            lambda: usual_settings(
                BUILD, pixels=4096, reads=9, detectors=3, grid=Grid(columns=4096)
            ).check_for(BUILD),
            "at least 3072",
        ),
    ],
)
def test_what_cannot_be_is_refused(make, words):
    with pytest.raises(SettingError, match=words):
        make()

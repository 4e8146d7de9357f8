"""Each difference from the paper's text, and where a setting can undo it, what then happens."""

from dataclasses import replace

import numpy as np
import pytest

from tb.support.stimulus import as_samples, sky, step
from upramp_model import PRESETS, Exposure, Flag, Settings, fit
from upramp_model.formats import SLOPE


def paper(cube, **changes):
    settings = PRESETS["paper"].apply(Settings(pixels=cube.shape[1], reads=len(cube)), 7.4)
    return replace(settings, **changes)


def flagged(cube, settings):
    return (fit(cube, settings).results["flags"] != 0).mean()


def seen(cube, settings):
    """The model's prediction and tolerance for each read."""
    exposure, views = Exposure(settings), []
    for samples in cube:
        views.append(np.array(exposure.expect())[:, 0])
        exposure.add_read(samples)
    return np.swapaxes(views, 0, 1)


def test_the_predictor_meets_a_perfect_line():
    line = as_samples(1000 + 10 * np.arange(30)[:, None])
    level, _ = seen(line, paper(line, skip=0))
    assert np.abs(level - line)[2:].max() <= 0.25


def test_a_variance_that_includes_the_hit_hides_it(rng):
    k, pixels = 40, 500
    cube = as_samples(sky(rng, 71, pixels) + 20_000 * step(71, [k]))
    level, _ = seen(cube, paper(cube))
    dr = (cube - level)[1 : k + 1] ** 2
    assert not (dr[-1] > 2500 / k * dr.mean(axis=0)).any()
    assert flagged(cube, paper(cube)) == 1


def test_the_variance_is_the_mean_of_the_squared_residuals(rng):
    k = 60
    cube = as_samples(sky(rng, k + 1, 200))
    level, tolerance = seen(cube, paper(cube, t=60_000))
    dr = (cube - level)[1:] ** 2
    mean = dr[:-1].mean(axis=0)
    assert tolerance[k] ** 2 / (60_000 / k) == pytest.approx(mean, rel=0.03)


def test_without_a_ratio_floor_long_ramps_are_flagged(rng):
    cube = as_samples(sky(rng, 200, 20_000))
    assert 0.007 < flagged(cube, paper(cube)) < 0.016
    assert flagged(cube, paper(cube, ratio_floor=28)) < 0.001


def test_without_a_variance_floor_early_reads_are_flagged(rng):
    cube = as_samples(sky(rng, 8, 50_000))
    assert flagged(cube, paper(cube, t=400)) > 0.001
    assert flagged(cube, paper(cube, t=400, variance_floor=2 * 7.4**2)) == 0


def test_a_reset_anomaly_blinds_a_test_that_learns_from_it(rng):
    cube = as_samples(sky(rng, 40, 500) - 5000 * (np.arange(40) == 0)[:, None] + 2000 * step(40, [20]))
    assert flagged(cube, paper(cube)) == 0
    assert flagged(cube, paper(cube, restart=True)) == 1


def test_q_max_alone_misses_a_bright_star():
    star = as_samples(np.minimum(1000 + 7000 * np.arange(20), 60_000)[:, None])
    ((missed,),) = fit(star, paper(star, q_max=55_000)).results
    assert missed["flags"] == 0
    assert missed["slope"] * SLOPE.lsb < 3500
    ((caught,),) = fit(star, paper(star, q_max=55_000, ceiling=59_000)).results
    assert (caught["flags"], caught["slope"] * SLOPE.lsb) == (Flag.OVERFLOW, 7000)

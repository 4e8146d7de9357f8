"""What the ground makes of a fit with the neighbour stage: its errors, its window and its notices."""

from dataclasses import replace

import numpy as np
import pytest

import upramp
from tb.support.stimulus import as_samples
from tb.tools.detectors import USUAL, faulty
from tb.tools.samples import assert_same_result
from upramp import Flag
from upramp.fitting import plan
from upramp_model import Grid

STAGE = USUAL | {"estimator": "kalman", "neighbours": True, "read_noise": 7}
CORNER = (4, 3)
K = np.arange(20)[:, None, None]


def quiet(rng, shape=(14, 40), reads=20, rate=1.0):
    return 2000 + rng.poisson(rate, (reads, *shape)).cumsum(axis=0) + rng.normal(0, 7, (reads, *shape))


def stormy(rng, shape, share):
    """Hits that a neighbour's lost read can hide or reveal, and pixels that fill."""
    hits = (rng.random((len(K), *shape)) < share / len(K)) * rng.choice([55, 70, 3000], (len(K), *shape))
    return hits.cumsum(axis=0) + K * (rng.random(shape) < share / 8) * rng.uniform(3000, 20_000, shape)


@pytest.mark.parametrize("gaps", [1, 2, 5])
def test_err_allows_for_the_reads_that_neighbours_cost(rng, tmp_path, gaps):
    cube, reads = quiet(rng, (120, 120), reads=50, rate=0.3), np.arange(50)[:, None, None]
    for _ in range(gaps):
        cube[:, 1::3, 1::3] += 2000 * (reads >= rng.integers(8, 50, (40, 40)))
    result = upramp.run(as_samples(cube), **STAGE)
    beside = result.usable & (result.nreads < 47)
    assert beside.sum() > 6000
    assert np.sqrt(np.mean((result.slope - 0.3)[beside] ** 2) / np.mean(result.err[beside] ** 2)) == (
        pytest.approx(1, abs=0.06)
    )
    upramp.pack(result, tmp_path / "packets")
    assert_same_result(upramp.unpack(tmp_path / "packets").result, result)


def test_reads_lost_to_a_full_neighbour_only_shorten_the_ramp(rng):
    cube = quiet(rng, (90, 90), rate=0.3)
    cube[:, 1::3, 1::3] += 4000 * K
    result = upramp.run(as_samples(cube), **STAGE)
    beside = (result.flags == 0) & (result.nreads < 17)
    assert np.std(((result.slope - 0.3) / result.err)[beside]) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("links", [{}, {"mirrored": False}, {"rows_in_order": False}], ids=str)
def test_check_never_blames_a_sound_core(rng, tmp_path, monkeypatch, links):
    monkeypatch.setattr(plan, "choose_grid", lambda shape, _: Grid(columns=shape[1], outputs=4, **links))
    truth, count = faulty(rng, (20, 48), reads=len(K), rate=1.0), 12
    cube = [truth.cube + stormy(rng, (20, 48), 0.3) for _ in range(count)]
    options = USUAL | {"build": "flight", "calibration": truth.calibration(tmp_path), "window": CORNER}
    result = upramp.run(as_samples(np.array(cube)), **options)
    found = upramp.check(result)
    assert found.mismatches == 0
    assert found.pixels + found.beyond_refit == 256 * count
    assert 0 < found.beyond_refit < found.pixels / 2


def test_check_leaves_out_only_those_that_heard_what_it_cannot(rng, cli, tmp_path):
    (x, y), cube = CORNER, quiet(rng)
    for row, column in (y - 1, x + 5), (y - 1, x - 1), (y + 4, x + 9), (y + 2, x - 1), (y + 2, x):
        cube[rng.integers(8, 20) :, row, column] += 900
    result = upramp.run(as_samples(cube), tmp_path / "a.fits", window=CORNER, **STAGE)
    found = upramp.check(result)
    # One is below a hit. One is beside a hit and was hit itself, which takes three more with it.
    assert (found.pixels, found.beyond_refit, found.mismatches) == (251, 5, 0)
    assert found.largest_difference < 0.5
    assert "Left out 5 window pixels that may have lost reads" in cli("check", tmp_path / "a.fits").out

    deaf = upramp.run(as_samples(cube), window=CORNER, **STAGE | {"neighbours": False})
    assert upramp.check(replace(deaf, header=result.header)).mismatches == 4


def test_check_allows_for_neighbours_that_were_upset_or_lost(rng):
    (x, y), cube = CORNER, quiet(rng)
    places = np.array([y - 1, y + 3, y + 5]), np.array([x + 5, x + 9, x + 20])
    cube[10:, *places] += 900
    result = upramp.run(as_samples(cube), window=CORNER, **STAGE)
    result.flags[places] = Flag.SUR_ERROR, Flag.SUR_ERROR, Flag.SUR_ERROR | Flag.UPSET
    result.nreads[places] = 0
    result.window[10:, 5, 20] -= 900
    found = upramp.check(result)
    assert (found.no_data, found.beyond_refit, found.mismatches) == (2, 1 + 4, 0)


def test_a_ramp_that_bends_after_its_neighbour_fills_gets_no_notice(rng, caplog):
    """The neighbour's coupled signal stops in the last read, which the stage has left out."""
    cube = quiet(rng, rate=500.0)
    cube[:, 5, 5] += 2000 * K[:, 0, 0]
    cube[-1, 5, 6] -= 700
    options = STAGE | {"ceiling": cube[-1, 5, 5] - 100, "threshold": 2000}
    for neighbours in (True, False):
        result = upramp.run(as_samples(cube), **options | {"neighbours": neighbours})
        upramp.check(result)
        assert ("fall short" in caplog.text) != neighbours


def test_reference_pixels_that_lose_reads_get_no_notice(rng, tmp_path, caplog):
    """The first active column fills early, which leaves the references beside it a few noisy reads."""
    truth = faulty(rng, (80, 64), reads=60, border=1, outputs=1, rate=1.0, drift=0)
    cube = truth.cube.astype(float)
    cube[5:, 1:-1, 1] = 65535
    cube[4, 1:-1, 0] += 20  # which a whole ramp would average away
    result = upramp.run(as_samples(cube), build="flight", calibration=truth.calibration(tmp_path), **USUAL)
    assert (result.nreads[1:-1, 0] == 2).all()
    assert not caplog.text
    assert not result.suspect.any()

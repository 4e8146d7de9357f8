"""Pixels whose level flips are marked, and keep their slopes."""

import numpy as np
import pytest

import upramp
from tb.tools.measuring.bench import INSIDE
from upramp.products.suspect import Suspect

FLIPPING = INSIDE & (np.arange(INSIDE.size).reshape(INSIDE.shape) % 10 == 0)


def flipping(bench, step, chance, rate=0):
    flips = bench.rng.random((40, *INSIDE.shape)) < chance
    flips[0] = bench.rng.random(INSIDE.shape) < 0.5
    return bench.expose(rate, extra=step * (flips.cumsum(axis=0) % 2) * FLIPPING)


@pytest.mark.parametrize(
    ("darks", "step", "chance", "found"), [(4, 30, 0.02, 0.7), (2, 30, 0.05, 0.8), (4, 300, 0.1, 0.95)]
)
def test_they_are_found_and_not_masked(bench, darks, step, chance, found):
    planes = bench.calibrate([flipping(bench, step, chance) for _ in range(darks)]).planes
    assert planes["TELEGRAPH"][FLIPPING].mean() > found
    assert planes["TELEGRAPH"][~FLIPPING].sum() <= 5
    assert bench.summary["telegraph_pixels"] == planes["TELEGRAPH"].sum()


def test_they_keep_their_slopes_and_are_suspect_on_the_ground_too(bench, caplog):
    marked = bench.calibrate([flipping(bench, 30, 0.05) for _ in range(2)]).planes["TELEGRAPH"] > 0
    result = bench.run(flipping(bench, 30, 0.05, rate=2))
    upramp.pack(result, packets := bench.folder / "packets")
    for own in result, upramp.unpack(packets, calibration=bench.path).result:
        assert np.array_equal(own.suspect & Suspect.TELEGRAPH > 0, marked)
        assert np.isfinite(own.slope[marked]).all()
    upramp.check(result, calibration=bench.path)
    assert "SUSPECT" not in caplog.text
    upramp.check(upramp.unpack(packets).result, calibration=bench.path)
    assert f"makes {marked.sum()} slopes SUSPECT" in caplog.text
    wrong = FLIPPING & (np.abs(result.slope - 2) > 5 * result.err)
    assert (wrong & result.usable).sum() < wrong.sum() / 5


def test_hits_warm_pixels_and_noisy_ones_are_not_taken_for_them(bench, rng):
    shape = (40, *INSIDE.shape)
    noise = INSIDE * rng.choice([0, 15], INSIDE.shape, p=(0.9, 0.1))

    def dark():
        hits = (rng.random(shape) < 2e-3) * 10 ** rng.uniform(1, 3.5, shape) * INSIDE
        return bench.expose(1.5 * FLIPPING, extra=hits.cumsum(axis=0) + rng.normal(0, noise, shape))

    bench.calibrate([dark() for _ in range(4)])
    assert bench.summary["telegraph_pixels"] <= 5

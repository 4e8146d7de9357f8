"""ERR against the scatter of many simulated ramps."""

import numpy as np
import pytest

import upramp
from tb.support.stimulus import as_samples, step
from upramp import Flag

FITS = {"sums": {}, "kalman": {"estimator": "kalman"}, "auto": {"estimator": "kalman", "design_flux": "auto"}}
GAIN, NOISE, SECONDS, PIXELS = 2.0, 12.0, 3.0, 8000


def fitted(rng, reads, flux, options, hits=0):
    charge = rng.poisson(flux * SECONDS, (reads, PIXELS)).cumsum(axis=0) + rng.normal(
        0, NOISE, (reads, PIXELS)
    )
    cube = as_samples(2000 + (charge + hits) / GAIN)[:, None]
    return upramp.run(cube, engine="model", gain=GAIN, read_noise=NOISE, frame_time=SECONDS, **options)


def ratio(result, flux):
    return np.sqrt(np.mean((result.slope - flux / GAIN) ** 2) / np.mean(result.err**2))


@pytest.mark.parametrize(("reads", "flux"), [(5, 1), (12, 0.5), (60, 0.3), (60, 5), (60, 300), (60, 3000)])
@pytest.mark.parametrize("fit", FITS)
def test_err_is_the_scatter(rng, fit, reads, flux):
    assert ratio(fitted(rng, reads, flux, FITS[fit]), flux) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("flux", [0.3, 30])
def test_err_allows_for_a_hit_that_kalman_fits_past(rng, flux):
    result = fitted(rng, 50, flux, FITS["auto"], 5000 * step(50, rng.integers(7, 50, PIXELS)))
    assert result.flagged(Flag.TRANSIENT).all()
    assert ratio(result, flux) == pytest.approx(1, abs=0.08)


def test_err_is_the_same_after_unpack_and_grows_with_quantizing(rng, tmp_path):
    result = fitted(rng, 20, 2, FITS["kalman"])
    upramp.pack(result, tmp_path / "exact")
    np.testing.assert_array_equal(upramp.unpack(tmp_path / "exact").result.err, result.err)
    upramp.pack(result, tmp_path / "coarse", quantize=4)
    coarse = upramp.unpack(tmp_path / "coarse").result
    assert coarse.err.mean() > 1.1 * result.err.mean()
    assert ratio(coarse, 2) == pytest.approx(1, abs=0.06)

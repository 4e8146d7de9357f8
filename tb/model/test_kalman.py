"""The `kalman` filter against generalised least squares, and what it makes of awkward ramps."""

import numpy as np
import pytest

from tb.support.stimulus import as_samples, mixed_ramps, sky, step
from upramp_model import Build, Calibration, Design, Flag, Settings, fit
from upramp_model.calibration.words import WORD, make_words
from upramp_model.formats import SLOPE
from upramp_model.kalman import reference
from upramp_model.kalman.integer import KalmanPixels
from upramp_model.kalman.tables import ENTRY, Tables

READS, SKIP, PIXELS = 71, 3, 4000


def gls(ramps, read_variance, photon_variance, hits=()):
    """The slope and its sigma, solved directly with the reads' full covariance."""
    i = np.arange(len(ramps))
    covariance = read_variance * np.eye(len(i)) + photon_variance * np.minimum.outer(i, i)
    lines = np.column_stack([np.ones(len(i)), i, step(len(i), hits)])
    weighted = np.linalg.solve(covariance, lines).T
    inverse = np.linalg.inv(weighted @ lines)
    return (inverse @ weighted @ ramps)[1], np.sqrt(inverse[1, 1])


def settings_for(cube, design, **fields):
    return Settings(pixels=cube.shape[1], reads=len(cube), tables=design.tables(len(cube)), **fields)


def kalman(charge, design=None, **fields):
    cube = as_samples(charge)
    (results,) = fit(cube, settings_for(cube, design or Design(), **fields)).results
    return results["slope"] * SLOPE.lsb, results["flags"], results["nreads"]


SIGMA = gls(np.zeros(READS - SKIP), 7.4**2, 1.5)[1]


def rms(slope, rate=1.5):
    return np.sqrt(np.mean((slope - rate) ** 2)) / SIGMA


@pytest.mark.parametrize("reads", [2, 3, 10, 71, 255])
@pytest.mark.parametrize(("flux", "gain"), [(0, 1), (1, 1), (100, 2.5)])
def test_the_filter_is_the_generalised_least_squares_fit(reads, flux, gain, rng):
    design = Design(design_flux=flux, gain=gain, threshold=1000)
    ramps = sky(rng, reads, 50, rate=flux * 1.5) / gain
    slope, flags, n = reference.fit(ramps, settings_for(ramps, design, skip=0), design)
    assert slope == pytest.approx(gls(ramps, (7.4 / gain) ** 2, flux * 1.5 / gain**2)[0], abs=1e-9)
    assert (flags == 0).all()
    assert (n == reads).all()


@pytest.mark.parametrize(("reads", "flux"), [(71, 1.0), (255, 1.0), (255, 0.0), (71, "auto"), (1500, 0.0)])
def test_integers_follow_floating_point(reads, flux, rng):
    design, rate = Design(design_flux=flux), 20 if flux == "auto" else 1.5 * flux
    cube = as_samples(
        sky(rng, reads, 1000, rate=rate) + 500 * step(reads, rng.integers(10 * reads, size=1000))
    )
    slope, flags, n = kalman(cube, design)
    expected, expected_flags, expected_n = reference.fit(cube, settings_for(cube, design), design)
    same = (flags == expected_flags) & (n == expected_n)
    assert same.mean() > 0.995
    error = (slope - expected)[same] / gls(np.zeros(reads - SKIP), 7.4**2, rate)[1]
    assert abs(error.mean()) < 0.005
    assert error.std() < 0.05


def test_integers_follow_floating_point_on_wild_ramps(rng):
    cube, design = mixed_ramps(rng, 20, 3000), Design()
    slope, flags, n = kalman(cube, ceiling=60_000, q_max=30_000)
    expected = reference.fit(cube, settings_for(cube, design, ceiling=60_000, q_max=30_000), design)
    assert ((flags == expected[1]) & (n == expected[2]) & (abs(slope - expected[0]) < 0.01)).mean() > 0.995


@pytest.mark.parametrize("rate", [0, 1, 600, -600])
def test_a_perfect_line_gives_its_slope_exactly(rate):
    slope, flags, n = kalman(44_000 * (rate < 0) + rate * np.arange(READS)[:, None])
    assert (slope[0], flags[0], n[0]) == (rate, 0, READS - SKIP)


def test_a_falling_ramp_is_fitted_and_tested_with_read_noise_alone(rng):
    slope, flags, _ = kalman(60_000 - sky(rng, READS, PIXELS))
    assert np.count_nonzero(flags) <= 2
    assert rms(slope, -1.5) == pytest.approx(1, abs=0.05)


def test_two_hits_cost_two_reads(rng):
    slope, flags, n = kalman(sky(rng, READS, PIXELS) + 900 * step(READS, [25]) + 3000 * step(READS, [50]))
    assert (flags == Flag.TRANSIENT).all()
    assert np.median(n) == READS - SKIP - 2
    _, bound = gls(np.zeros(READS - SKIP), 7.4**2, 1.5, hits=[25 - SKIP, 50 - SKIP])
    assert rms(slope) < 1.4 * bound / SIGMA


@pytest.mark.parametrize(("i", "flag", "lost"), [(0, 0, 0), (1, 1, 2), (2, 1, 2), (3, 1, 3)])
def test_a_hit_in_the_first_reads_starts_the_fit_again(i, flag, lost, rng):
    slope, flags, n = kalman(sky(rng, READS, PIXELS) + 2000 * step(READS, [SKIP + i]))
    assert (np.median(flags), np.median(n)) == (flag, READS - SKIP - lost)
    assert rms(slope) < 1.1


@pytest.mark.parametrize("size", [2000, -2000])
def test_a_spike_that_returns_to_the_line_is_two_hits(size, rng):
    slope, flags, n = kalman(sky(rng, READS, PIXELS) + size * (np.arange(READS) == 30)[:, None])
    assert (flags == Flag.TRANSIENT).all()
    assert np.median(n) == READS - SKIP - 2
    assert rms(slope) < 1.4


def test_a_well_that_fills_below_the_ceiling_keeps_its_slope(rng):
    slope, flags, n = kalman(np.minimum(1000 + 2000 * np.arange(READS)[:, None], 41_000))
    assert (slope[0], flags[0], n[0]) == (2000, Flag.TRANSIENT, 18)


@pytest.mark.parametrize(("share", "least", "most"), [(0.7, 5e-4, 5e-3), (1.3, 0, 1e-4)])
def test_a_wrong_read_noise_changes_the_flags_more_than_the_slopes(share, least, most, rng):
    cube = as_samples(sky(rng, READS, 30_000))
    slope, flags, _ = kalman(cube, Design(read_noise=7.4 * share))
    assert least <= (flags != 0).mean() <= most
    best, _ = gls(cube[SKIP:], 7.4**2, 1.5)
    assert np.mean((slope - best)[flags == 0] ** 2) < 0.01 * SIGMA**2


@pytest.mark.parametrize("flux", [3.7, 30, 500])
def test_banks_are_nearly_unbiased_and_nearly_best(flux, rng):
    cube = as_samples(sky(rng, READS, 10_000, rate=1.5 * flux))
    slope, flags, _ = kalman(cube, Design(design_flux="auto"))
    best, sigma = gls(cube[SKIP:], 7.4**2, 1.5 * flux)
    excess = (slope - best)[flags == 0] / sigma
    assert abs(excess.mean()) < 0.02
    assert excess.var() < 0.01


@pytest.mark.parametrize("compact", [False, True])
def test_the_pixels_that_are_spared_the_gate_would_have_passed_it(rng, monkeypatch, compact):
    """Every entry has one limit, which noise often passes by a little."""
    build, pixels, reads = Build(estimator="kalman", calibrated=True, compact=compact), 4000, 12
    codes = Design().tables(reads).codes.copy()
    codes[..., list(ENTRY).index("read_limit")], codes[..., list(ENTRY).index("photon_limit")] = 400, 0
    words = make_words(ceiling=WORD["ceiling"].max, noise=rng.integers(16, size=(1, pixels)))
    settings = Settings(
        pixels=pixels, reads=reads, tables=Tables(codes), calibration=Calibration(words=words)
    )
    cube = as_samples(sky(rng, reads, pixels))
    spared = fit(cube, settings, build).results
    monkeypatch.setattr(KalmanPixels, "_surely_sound", lambda _: -1)
    assert np.array_equal(fit(cube, settings, build).results, spared)

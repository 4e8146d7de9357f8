"""The integer `sums` model against exact arithmetic, numpy.polyfit and the floating-point steps."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from tb.support.stimulus import as_samples, mixed_ramps, sky, step
from upramp_model import PRESETS, Build, Exposure, Flag, Settings, fit
from upramp_model.formats import SAMPLE, SLOPE
from upramp_model.parameters import MOST_READS
from upramp_model.sums import reference
from upramp_model.sums.formats import Formats, inverse


def exact_slope(reads):
    """In LSBs, from the normal equations in Python's own integers."""
    n, q = len(reads), [int(value) for value in reads]
    covariance = n * sum(i * value for i, value in enumerate(q)) - sum(range(n)) * sum(q)
    return Fraction(covariance << SLOPE.fraction, n * sum(i * i for i in range(n)) - sum(range(n)) ** 2)


def extremes(reads):
    """The ramps that push each sum furthest, rising and falling."""
    top = SAMPLE.max - 1
    rising = np.column_stack([top * step(reads, [1, reads // 2, reads - 1]), np.linspace(0, top, reads)])
    rising = np.column_stack([rising, top * (np.arange(reads) % 2), np.zeros(reads)])
    return as_samples(np.hstack([rising, top - rising]))


@pytest.mark.parametrize("tested", [False, True], ids=["whole", "truncated"])
@pytest.mark.parametrize("reads", [2, 3, 4, 5, 7, 14, 15, 71, 116, 255, 600, MOST_READS])
def test_the_slope_is_within_one_lsb_of_the_exact_fit(reads, tested, rng):
    cube = np.hstack([extremes(reads), mixed_ramps(rng, reads, 20 if reads > 600 else 150)])
    skip = min(reads - 2, 3) * tested
    settings = Settings(pixels=cube.shape[1], reads=reads, skip=skip, arm=2 if tested else reads)
    (results,) = fit(cube, settings).results
    assert (results["nreads"] == reads - skip).any()
    for ramp, (slope, n, flags, _) in zip(cube.T, results.tolist(), strict=True):
        assert bool(flags & Flag.SUR_ERROR) == (n < 2)
        assert bool(flags & (Flag.TRANSIENT | Flag.OVERFLOW)) == (n < reads - skip)
        if n < 2:
            assert slope == 0
            continue
        fitted = ramp[skip : skip + n]
        assert abs(slope - exact_slope(fitted)) < 1
        assert abs(slope - np.polyfit(np.arange(n), fitted.astype(float), 1)[0] / SLOPE.lsb) <= 1


def test_no_inverse_can_move_a_slope_by_half_an_lsb():
    for n in range(2, MOST_READS + 1):
        mantissa, scale = inverse(n)
        error = abs(Fraction(mantissa, 1 << scale) - Fraction(6, n * (n * n - 1)))
        assert error * SAMPLE.max * (n * n // 4) < SLOPE.lsb / 2, n


@pytest.mark.parametrize("reads", [255, MOST_READS])
def test_no_part_of_the_state_leaves_its_format(reads):
    cube, formats = extremes(reads), Formats(Build.holding(reads))
    exposure = Exposure(Settings(pixels=cube.shape[1], reads=reads, skip=0, arm=reads))
    ((_, state),) = exposure._detectors[0].blocks
    for samples in cube:
        exposure.add_read(samples)
    assert formats.total.max // 2 < np.abs(state.total).max() <= formats.total.max
    assert formats.moment.max // 2 < np.abs(state.moment).max() <= formats.moment.max
    assert formats.largest_exponent - 1 <= state.exponent.max() <= formats.largest_exponent


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(("noise", "rate"), [(1, 0.05), (7.4, 1.5), (7.4, 300), (500, 1.5)])
def test_it_flags_what_floating_point_flags(preset, noise, rate, rng):
    reads, pixels = 150, 10_000
    hits = noise * rng.uniform(0, 40, pixels) * step(reads, rng.integers(2 * reads, size=pixels))
    cube = as_samples(sky(rng, reads, pixels, rate=rate, noise=noise) + hits)
    settings = PRESETS[preset].apply(Settings(pixels=pixels, reads=reads), noise)
    (results,), (_, flags, _) = fit(cube, settings).results, reference.fit(cube, settings)
    if rate < 100:
        assert flags.mean() > 0.2
    assert (results["flags"] != flags).mean() < (0.012 if noise == 1 else 0.003)


def test_the_survey_preset_finds_hits_and_little_else(rng):
    reads, pixels = 71, 40_000
    charge = rng.uniform(30_000**-0.5, 100**-0.5, pixels) ** -2
    at = np.where(np.arange(pixels) < pixels // 2, rng.integers(4, reads, pixels), reads)
    cube = as_samples(sky(rng, reads, pixels) + charge * step(reads, at))
    hit, clean = fit(cube, Settings(pixels=pixels, reads=reads)).results.reshape(2, -1)
    assert (hit["flags"] != 0).mean() > 0.985
    assert np.count_nonzero(clean["flags"]) <= 1
    error = clean["slope"] * SLOPE.lsb - 1.5
    assert abs(error.mean()) < 4.5 * error.std() / np.sqrt(error.size)


def test_inverted_polarity_mirrors_the_samples(rng):
    cube, settings = mixed_ramps(rng, 20, 500), Settings(pixels=500, reads=20, ceiling=50_000)
    mirrored = fit(SAMPLE.max - cube, replace(settings, invert=True))
    assert np.array_equal(mirrored.results, fit(cube, settings).results)

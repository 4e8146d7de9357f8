from dataclasses import replace

import numpy as np
import pytest
from astropy import constants, units
from astropy.modeling.models import BlackBody

from upramp_sim.instrument.sky import Sky, cirrus
from upramp_sim.instrument.sources import GALAXIES, STARS, render


def test_photocurrent_follows_the_papers_first_equation():
    sky = Sky(aperture=0.3, pixel_scale=2, efficiency=0.4, resolution=100)
    throughput = np.pi * (0.15 * units.m) ** 2 * ((2 * units.arcsec) ** 2).to(units.sr)
    photon = constants.h * constants.c / (2 * units.um)
    current = units.nW / units.m**2 / units.sr * 0.4 * throughput / photon / 100
    assert sky.response(2) == pytest.approx(current.to_value(1 / units.s))


def test_zodiacal_light_has_the_suns_colour_across_the_band(rng):
    current = Sky(band_start=1, band_end=2).dark().with_zodiacal_current(3).photocurrent(101, rng)
    # Photons in a band of fixed resolution go as B_nu.
    sun = BlackBody(5772 * units.K)((1 + (np.arange(101) + 0.5) / 101) * units.um).value
    assert current[:, 7] == pytest.approx(3 * sun / sun[50], rel=1e-4)


def test_the_default_sky_is_about_one_electron_a_second_with_stars_that_saturate(rng):
    current = Sky().photocurrent(512, rng)
    assert 0.85 < np.median(current) < 1.15
    assert 0 < np.mean(current * 107 > 55000) < 0.002


def test_galactic_light_has_its_mean_and_most_power_on_large_scales(rng):
    sky = replace(Sky(band_start=1, band_end=1).dark(), galactic=40)
    assert sky.photocurrent(64, rng).mean() == pytest.approx(40 * sky.response(1))
    power = np.mean([np.abs(np.fft.fft2(np.log(cirrus(64, rng)))[0, 1:32]) ** 2 for _ in range(60)], axis=0)
    assert np.polyfit(np.log(np.arange(1, 32)), np.log(power), 1)[0] == pytest.approx(-3, abs=0.2)


def test_sources_keep_their_flux_right_to_the_edge(rng):
    faint = STARS._replace(brightest=18)
    image = render({faint: 5}, 128, rng)
    magnitudes = np.linspace(18, 19, 1001)
    expected = 5 * np.trapezoid(10 ** (-0.4 * magnitudes), 10 ** (0.3 * (magnitudes - 16)))
    assert image.mean() == pytest.approx(expected, rel=0.01)
    assert image[[0, -1]].mean() == pytest.approx(expected, rel=0.05)


def test_stars_are_spread_and_galaxies_more_so(rng):
    def likeness_of_neighbours(population):
        image = render({population._replace(brightest=population.faintest - 1): 0.1}, 128, rng)
        return np.corrcoef(image[1:].ravel(), image[:-1].ravel())[0, 1]

    assert 0.35 < likeness_of_neighbours(STARS) < likeness_of_neighbours(GALAXIES) - 0.08

"""Each flaw of a real detector alone."""

import numpy as np
import pytest

from upramp.settings.simulated import make_instrument
from upramp_sim.instrument import Observation
from upramp_sim.instrument.noise import Noise

SIZE = 64
BARE = dict.fromkeys((*Noise.settings(), "dark_current", "reset_noise", "reset_anomaly", "hit_rate"), 0)


def observe(seed, reads, **settings):
    """Samples above the mean bias."""
    instrument = make_instrument(BARE | {"dark": True, "bias_spread": 0} | settings)
    observation = Observation(instrument, SIZE, (seed,), (seed,))
    return np.array(list(observation.reads(reads)), float) - instrument.detector.bias, observation


def test_reference_pixels_share_the_readout_but_take_no_charge(seed):
    cube, observation = observe(seed, 8, border=3, dark_current=500, hit_rate=0.1, pedestal_noise=20)
    inside = np.zeros((SIZE, SIZE), bool)
    inside[3:-3, 3:-3] = True
    assert np.array_equal(cube[-1] > 1000, inside)
    assert np.array_equal(observation.flux > 0, inside)
    assert inside[observation.hits["y"], observation.hits["x"]].all()
    assert np.abs(cube[:, ~inside].T - observation.common_mode).max() < 0.51


def test_each_output_drifts_on_its_own_with_its_time_constant(seed):
    cube, _ = observe(seed, 400, outputs=16, output_drift=50, drift_time=3)
    strips = cube.reshape(-1, SIZE, 16, 4)
    assert np.ptp(strips, axis=(1, 3)).max() == 0
    offsets = strips[:, 0, :, 0]
    assert offsets.std() == pytest.approx(50, rel=0.06)
    assert np.mean(offsets[2:] * offsets[:-2]) / offsets.var() == pytest.approx(np.exp(-1), abs=0.07)
    assert abs(np.mean(offsets[:, 1:] * offsets[:, :-1])) / offsets.var() < 0.08


def test_a_full_well_has_lost_the_share_asked_for_and_half_a_well_about_half_of_it(seed):
    cube, _ = observe(seed, 3, dark_current=20_000, frame_time=1, full_well=40_000, nonlinearity=0.06)
    assert cube[2].mean() == pytest.approx(0.94 * 40_000, rel=0.001)
    assert cube[0].mean() == pytest.approx(0.968 * 20_000, rel=0.001)


def test_the_ceiling_is_under_the_shallowest_and_most_curved_well(seed):
    flaws = {"well_spread": 0.2, "nonlinearity": 0.1, "nonlinearity_spread": 0.1}
    cube, _ = observe(seed, 1, dark_current=1e6, **flaws)
    assert 0 < cube.min() + 5000 - make_instrument(BARE | flaws).ceiling < 1000
    assert cube.max() > 1.4 * cube.min()


def test_pixels_differ_in_noise_and_a_few_are_far_noisier(seed):
    cube, observation = observe(seed, 200, white_noise=10, noise_spread=0.3, noisy_fraction=0.02)
    noise, bad = cube.std(axis=0), observation.array.bad
    assert np.log(noise[~bad]).std() == pytest.approx(0.3, abs=0.025)
    assert bad.mean() == pytest.approx(0.02, abs=0.01)
    assert noise[bad].min() > 60


def test_dead_pixels_see_no_light(seed):
    cube, observation = observe(seed, 2, dark_current=500, dead_fraction=0.1)
    assert np.array_equal(cube[-1] == 0, observation.array.bad)
    assert observation.array.bad.mean() == pytest.approx(0.1, abs=0.02)

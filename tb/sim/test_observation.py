"""The detector and the cosmic rays, with the readout noise off."""

import numpy as np
import pytest

from upramp_sim.instrument import Instrument, Observation
from upramp_sim.instrument.cosmic_rays import CosmicRays, Spectrum
from upramp_sim.instrument.detector import Detector
from upramp_sim.instrument.noise import Noise
from upramp_sim.instrument.sky import Sky

BARE = {"dark_current": 0, "bias_spread": 0, "reset_noise": 0, "reset_anomaly": 0}


def observe(seed, reads=4, *, hit_rate=0, array_seed=0, noise=0, **detector):
    instrument = Instrument(
        detector=Detector(**BARE | detector),
        noise=Noise().scaled_to(noise),
        sky=Sky().dark(),
        cosmic_rays=CosmicRays(hit_rate=hit_rate, most_charge=2000),
    )
    observation = Observation(instrument, 100, (seed,), (array_seed,))
    return np.array(list(observation.reads(reads)), float), observation, instrument


def test_current_gives_poisson_steps_through_the_gain(seed):
    cube, observation, _ = observe(seed, dark_current=200, frame_time=2, gain=4, bias=1000)
    steps = np.diff(cube, axis=0, prepend=1000) * 4
    assert np.all(observation.flux == 200)
    assert steps.mean() == pytest.approx(400, abs=0.5)
    assert steps.var() == pytest.approx(400, rel=0.05)


def test_the_bias_pattern_belongs_to_the_array_and_reset_noise_to_the_exposure(seed):
    first, second, other = (
        observe(seed + n, bias_spread=200, reset_noise=30, array_seed=n // 2)[0] for n in range(3)
    )
    assert np.ptp(first, axis=0).max() == 0
    assert (first - second).std() == pytest.approx(30 * 2**0.5, rel=0.04)
    assert (first - other).std() == pytest.approx(np.hypot(200, 30) * 2**0.5, rel=0.04)


def test_the_reset_anomaly_decays(seed):
    cube, *_ = observe(seed, reset_anomaly=-1000, reset_decay=3, frame_time=1.5)
    assert cube.mean(axis=(1, 2)) - 5000 == pytest.approx(-1000 * np.exp(-np.arange(4) / 2), rel=0.02)
    assert cube[0].std() == pytest.approx(300, rel=0.04)


def test_full_wells_lie_just_above_the_ceiling(seed):
    cube, _, instrument = observe(seed, dark_current=1e5, gain=2, noise=7.4, bias_spread=200)
    assert cube.mean() == pytest.approx(5000 + 55000 / 2, rel=0.001)
    assert instrument.ceiling <= cube.min() < instrument.ceiling + 40


def test_samples_stop_at_the_converters_rails(seed):
    assert np.all(observe(seed, dark_current=1e5, gain=0.5)[0] == 65535)
    low = observe(seed, bias=0, bias_spread=100)[0]
    assert low.min() == 0
    assert low.max() < 1000


def test_the_listed_hits_are_the_steps_in_the_ramps(seed):
    cube, observation, _ = observe(seed, 10, hit_rate=0.05, frame_time=2)
    hits, listed = observation.hits, np.zeros_like(cube)
    np.add.at(listed, (hits["read"], hits["y"], hits["x"]), hits["charge"])
    assert np.abs(cube - 5000 - listed.cumsum(axis=0)).max() < 0.51
    assert hits.size == pytest.approx(0.05 * 2 * cube.size, rel=0.05)


@pytest.mark.parametrize("index", [0, 1, 1.5, 2.5])
def test_charges_follow_the_power_law(rng, index):
    charges = CosmicRays(hit_index=index, least_charge=50, most_charge=500).charges(200_000, rng)
    density, edges = np.histogram(charges, np.geomspace(50, 500, 11), density=True)
    assert (charges.min(), charges.max()) == pytest.approx((50, 500), rel=0.01)
    assert np.polyfit(np.log(edges[:-1]), np.log(density), 1)[0] == pytest.approx(-index, abs=0.04)


def test_charges_follow_a_measured_spectrum(rng):
    spectrum = Spectrum((10, 100, 1000, 5000), (3, 0, 1))
    counts, _ = np.histogram(CosmicRays(measured=spectrum).charges(40_000, rng), spectrum.edges)
    assert counts == pytest.approx([30_000, 0, 10_000], rel=0.05)

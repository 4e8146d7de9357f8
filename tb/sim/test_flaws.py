"""Each flaw of a real detector alone."""

import math

import numpy as np
import pytest

from upramp.settings.simulated import make_instrument
from upramp.simulating.true_maps import true_planes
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


def test_a_bend_takes_its_share_at_the_full_well_and_a_sixteenth_of_it_at_half(seed):
    well = {"dark_current": 20_000, "frame_time": 1, "full_well": 40_000, "well_spread": 0}
    cube, _ = observe(seed, 3, bend=0.016, **well)
    assert cube[2].mean() == pytest.approx(0.984 * 40_000, abs=1)
    assert cube[0].mean() == pytest.approx(0.999 * 20_000, abs=10)


def test_odd_and_even_columns_drift_apart_in_each_output(seed):
    cube, _ = observe(seed, 100, outputs=16, column_drift=50, drift_time=1, border=1)
    strips = cube.reshape(-1, SIZE, 16, 4) * [1, -1, 1, -1]
    assert np.ptp(strips, axis=(1, 3)).max() == 0
    assert strips[:, 0, :, 0].std(axis=1).mean() == pytest.approx(50, rel=0.12)


def test_telegraph_pixels_flip_by_their_step_and_no_others_move(seed):
    cube, observation = observe(seed, 200, telegraph_fraction=0.1, telegraph_step=60, telegraph_time=30)
    array = observation.array
    assert np.abs(np.ptp(cube, axis=0) - array.telegraph_step)[np.ptp(cube, axis=0) > 0].max() <= 1
    assert array.telegraph.mean() == pytest.approx(0.1, abs=0.025)
    # Stays are spread evenly in the logarithm from 10 to 90 s, and two flips between reads cancel.
    chance = np.mean(-np.expm1(-3 / np.geomspace(10, 90)) / 2)
    assert np.mean(np.diff(cube[:, array.telegraph], axis=0) != 0) == pytest.approx(chance, rel=0.18)


def test_coupling_shares_a_hot_pixel_among_its_neighbours_and_the_truth_follows(seed):
    hot = {"hot_fraction": 0.01, "frame_time": 200, "border": 2}
    alone, _ = observe(seed, 1, **hot)
    [frame], observation = observe(seed, 1, coupling=0.02, diagonal_coupling=0.005, **hot)
    kernel = np.array([[0.005, 0.02, 0.005], [0.02, 0.9, 0.02], [0.005, 0.02, 0.005]])
    expected = np.einsum("yxij,ij->yx", np.lib.stride_tricks.sliding_window_view(alone[0], (3, 3)), kernel)
    assert np.abs(frame[1:-1, 1:-1] - expected)[2:-2, 2:-2].max() <= 0.5001
    assert not frame[~observation.array.active].any()
    assert np.all(np.abs(frame - 200 * observation.flux) <= 5 * np.sqrt(frame) + 3)


def test_a_full_pixel_spills_its_share_into_the_four_beside_it(seed):
    hot = {"hot_fraction": 0.01, "frame_time": 10, "well_spread": 0, "border": 1}
    [free], _ = observe(seed, 1, **hot)
    [frame], observation = observe(seed, 1, spill=0.6, full_well=100, **hot)
    over = np.maximum(free - 100, 0)
    beside = sum(np.roll(over, step, axis) for step in (1, -1) for axis in (0, 1))
    assert over.any()
    assert np.abs(frame - np.minimum(free + 0.15 * beside, 100) * observation.array.active).max() <= 0.5001


def test_a_lone_full_pixel_reaches_both_ceilings(seed):
    flaws = {"harsh": True, "bend": 0.03, "spill": 0, "hot_fraction": 0.02, "bias_spread": 500}
    flaws |= {"frame_time": 1e4, "full_well": 15_000, "white_noise": 2, "output_drift": 0, "hit_rate": 0}
    cube, observation = observe(seed, 3, noisy_fraction=0, **flaws)
    array, instrument = observation.array, make_instrument(BARE | flaws).sized(SIZE)
    full = (array.dark_current > 1) & array.collecting
    above = (cube[-1] + 5000 - true_planes(instrument, array)["CEILING"])[full]
    assert above.min() > 0
    assert np.median(above) < 100
    assert cube[-1][full].min() + 5000 > instrument.ceiling


@pytest.mark.parametrize(("depth", "diffusion"), [(20, 0), (0, 9), (7, 2.5)])
def test_a_track_keeps_its_charge_and_the_truth_lists_every_pixel(seed, depth, diffusion):
    rays = {"hit_rate": 0.02, "least_charge": 4000, "most_charge": 4000}
    cube, observation = observe(seed, 4, layer_depth=depth, diffusion=diffusion, **rays)
    hits, listed = observation.hits, np.zeros_like(cube)
    np.add.at(listed, (hits["read"], hits["y"], hits["x"]), hits["charge"])
    assert np.abs(cube - listed.cumsum(axis=0)).max() < 0.51
    assert np.median(np.bincount(hits["track"], hits["charge"])) == pytest.approx(4000, abs=5)


def test_tracks_have_the_length_and_width_that_the_layer_gives(seed):
    def extents(**settings):
        """The rms width of each track along x, in pixels."""
        hits = observe(seed, 4, hit_rate=0.05, least_charge=1e4, **settings)[1].hits
        total, first, second = (np.bincount(hits["track"], hits["charge"] * hits["x"] ** n) for n in range(3))
        return np.sqrt((second / total - (first / total) ** 2).clip(0))

    assert np.median(extents(diffusion=18)) == pytest.approx(math.sqrt(1 + 1 / 12), rel=0.01)
    # The median of |tan(angle) cos(azimuth)| is 1 / sqrt(3), and a line's rms is its length over sqrt(12).
    assert np.median(extents(layer_depth=100, pixel_pitch=10)) == pytest.approx(10 / 6, rel=0.2)

"""Each noise term alone: its level, and how it is spread over time, rows and outputs."""

import numpy as np
import pytest

from upramp_sim.instrument.flaws import USUAL_OUTPUTS as OUTPUTS
from upramp_sim.instrument.noise import Noise, ReadNoise

SIZE = 128
WIDTH = SIZE // OUTPUTS
SILENT = dict.fromkeys(Noise.settings(), 0)


def frames(rng, term, count=60, size=SIZE):
    readout = ReadNoise(Noise(**SILENT | {term: getattr(Noise(), term)}), size)
    return np.array([readout.draw(rng) for _ in range(count)], float)


def in_time_order(cube):
    """(frames, outputs, samples)"""
    strips = cube.reshape(len(cube), SIZE, OUTPUTS, WIDTH).transpose(0, 2, 1, 3).copy()
    strips[:, 1::2] = strips[:, 1::2, :, ::-1]
    return strips.reshape(len(cube), OUTPUTS, -1)


def spectral_index(series):
    power = (np.abs(np.fft.rfft(series)) ** 2).reshape(-1, series.shape[-1] // 2 + 1).mean(axis=0)[1:-1]
    return np.polyfit(np.log(np.arange(1, power.size + 1)), np.log(power), 1)[0]


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


@pytest.mark.parametrize(
    ("term", "rms"),
    [
        ("white_noise", 5.2),
        ("pedestal_noise", 4),
        ("shared_pink_noise", 3),
        ("output_pink_noise", 1),
        ("column_noise", 0.5),
        ("picture_frame_noise", 1.35),
    ],
)
def test_each_term_has_its_level(rng, term, rms):
    assert np.sqrt(np.mean(frames(rng, term, 2500, size=8) ** 2)) == pytest.approx(rms, rel=0.06)


@pytest.mark.parametrize("size", [1, 33])
def test_all_terms_give_the_papers_noise_between_two_reads(rng, size):
    readout = ReadNoise(Noise(), size)
    cube = np.array([readout.draw(rng) for _ in range(5000)])
    assert Noise().total * 2**0.5 == pytest.approx(10.5, abs=0.005)
    assert np.diff(cube, axis=0).std() == pytest.approx(10.5, rel=0.05 if size == 1 else 0.02)


def test_white_noise_is_flat_and_unshared(rng):
    series = in_time_order(frames(rng, "white_noise"))
    assert spectral_index(series) == pytest.approx(0, abs=0.02)
    assert abs(correlation(series[:, 0], series[:, 2])) < 0.03


def test_the_pedestal_moves_a_whole_read_and_forgets_the_last(rng):
    cube = frames(rng, "pedestal_noise", 1000, size=4)
    assert np.ptp(cube, axis=(1, 2)).max() == 0
    assert abs(correlation(cube[1:], cube[:-1])) < 0.15


def test_shared_pink_noise_is_one_over_f_and_the_same_in_every_output(rng):
    series = in_time_order(frames(rng, "shared_pink_noise"))
    assert spectral_index(series) == pytest.approx(-1, abs=0.05)
    assert np.ptp(series, axis=1).max() == 0


def test_each_outputs_pink_noise_is_one_over_f_and_its_own(rng):
    series = in_time_order(frames(rng, "output_pink_noise"))
    assert spectral_index(series) == pytest.approx(-1, abs=0.02)
    assert abs(correlation(series[:, 2:], series[:, :-2])) < 0.03


def test_column_noise_alternates_and_is_one_over_f_down_the_rows(rng):
    cube = frames(rng, "column_noise", 200)
    assert np.array_equal(cube[..., 2:], cube[..., :-2])
    assert abs(correlation(cube[..., 0], cube[..., 1])) < 0.1
    assert spectral_index(cube[..., 0]) == pytest.approx(-1, abs=0.06)


def test_the_picture_frame_is_one_pattern_that_is_strongest_at_the_edges(rng):
    cube = frames(rng, "picture_frame_noise", 10)
    shapes = cube / cube[:, :1, :1]
    assert np.allclose(shapes, shapes[0], atol=1e-5)
    assert shapes[0, 0, SIZE // 2] > 10 * shapes[0, SIZE // 2, SIZE // 2]


def test_scaling_keeps_the_proportions():
    scaled = Noise().scaled_to(20)
    assert scaled.total == pytest.approx(20)
    assert scaled.white_noise / scaled.pedestal_noise == pytest.approx(5.2 / 4)

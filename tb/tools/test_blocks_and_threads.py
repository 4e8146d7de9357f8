"""What the jobs give does not depend on how their work is shared out."""

import numpy as np
import pytest
from astropy.io import fits

import upramp
from upramp.estimators import PROFILES
from upramp.measuring.laboratory import held, telegraph
from upramp.simulating.characterization.batch import observe
from upramp.simulating.characterization.bench import Bench
from upramp_model import blocks
from upramp_sim.instrument import Instrument


@pytest.fixture
def detector(tmp_path, seed):
    """A function that makes a cube of it, and its true calibration."""
    true = tmp_path / "true.fits"

    def expose(name, **settings):
        path = tmp_path / f"{name}.fits"
        upramp.simulate(
            path, size=48, reads=16, realistic=True, array_seed=seed, calibration=true, **settings
        )
        return path

    return expose, true


def test_a_result_and_a_calibration_are_the_same_on_threads(detector, tmp_path, monkeypatch):
    expose, true = detector
    dark, flat = expose("dark", dark=True), expose("flat", sky=3000, seed=1)

    def files(name):
        result, calibration = tmp_path / f"{name}-result.fits", tmp_path / f"{name}-calibration.fits"
        upramp.run(dark, result, engine="model", build="flight", calibration=true)
        upramp.calibrate([dark], calibration, flats=[flat])
        return result.read_bytes(), calibration.read_bytes()

    for module in held, telegraph:
        monkeypatch.setattr(module, "_BLOCK_SAMPLES", 4000)
    whole = files("whole")
    monkeypatch.setattr(blocks, "BLOCK", 1000)
    assert files("cut") == whole


def test_a_value_that_no_word_holds_is_refused_in_the_last_block(detector, monkeypatch):
    expose, true = detector
    cube = expose("sky")
    with fits.open(true, mode="update") as hdus:
        hdus["BIAS"].data[..., -1, 5], hdus["BAD"].data[..., -1, 5] = 70_000, 0
    monkeypatch.setattr(blocks, "BLOCK", 1000)
    with pytest.raises(upramp.UprampError, match="x = 5, y = 47"):
        upramp.run(cube, engine="model", calibration=true)


def test_a_batch_is_the_same_on_threads(monkeypatch, seed):
    def batch():
        made = observe(Instrument(), 32, 8, [(seed, number) for number in range(4)], 7.4)
        return made.reads.samples, made.reads.front_end.words, made.flux, made.hits, made.common_mode

    alone = batch()
    monkeypatch.setattr(blocks, "BLOCK", 1000)
    assert all(map(np.array_equal, batch(), alone))


@pytest.mark.parametrize("noise", [None, 7.4])
def test_the_exposures_of_a_batch_do_not_hear_one_another(seed, noise):
    options = {"estimator": "kalman", "neighbours": True, "calibrated_noise": noise}
    bench = Bench(instrument=Instrument(), size=32, reads=12, skip=3, seed=seed, **options).showered()
    [batch], trial = bench.batches("test", 3), PROFILES["kalman"].presets(bench.assumed)[0]
    alone = [bench.fit(trial, batch.reads[n : n + 1]) for n in range(3)]
    assert np.array_equal(bench.fit(trial, batch.reads), np.concatenate(alone))

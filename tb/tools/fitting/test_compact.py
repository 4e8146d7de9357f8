"""`--compact`: what it keeps, what it costs and what it refuses."""

import numpy as np
import pytest

import upramp
from tb.support.stimulus import as_samples, mixed_ramps, sky, step
from upramp import Flag
from upramp_model import Design
from upramp_model.kalman.error import rounding_cost

FULL = {"engine": "model", "estimator": "kalman", "frame_time": 1.5, "read_noise": 7.4}
COMPACT = FULL | {"compact": True}


@pytest.mark.parametrize("rate", [1.5, 250, 260, 700])
def test_it_gives_the_slopes_of_the_full_state(rng, rate):
    """On both sides of the step between the slope's two ranges."""
    cube = as_samples(sky(rng, 71, 4000, rate=rate) + 900 * step(71, rng.integers(500, size=4000)))[:, None]
    full, compact = (upramp.run(cube, design_flux="auto", **options) for options in (FULL, COMPACT))
    same = (full.flags == compact.flags) & (full.nreads == compact.nreads)
    assert same.mean() > 0.998
    error = ((compact.slope - full.slope) / full.err)[same]
    assert abs(error.mean()) < 0.01
    assert error.var() < 0.005


@pytest.mark.parametrize(("gain", "reads", "warns"), [(1, 71, False), (1, 255, True), (2, 255, True)])
def test_the_cost_of_rounding_is_foretold_and_is_in_err(rng, caplog, gain, reads, warns):
    cube = as_samples(sky(rng, reads, 10_000, rate=0) / gain)[:, None]
    full, compact = (upramp.run(cube, gain=gain, design_flux=0, **options) for options in (FULL, COMPACT))
    foretold = rounding_cost(Design(gain=gain, design_flux=0), reads - 3)
    assert compact.slope.var() / full.slope.var() == pytest.approx(foretold, rel=0.08)
    assert compact.slope.std() == pytest.approx(compact.err.min(), rel=0.05)
    assert ("rounding" in caplog.text) == warns


def test_configure_warns_too(tmp_path, caplog):
    upramp.configure(tmp_path / "a", reads=255, size=32, estimator="kalman", compact=True, gain=4)
    assert "rounding" in caplog.text
    assert "photon" not in caplog.text
    upramp.configure(tmp_path / "b", reads=20, size=32, estimator="kalman", compact=True, gain=0.001)
    assert "photon" in caplog.text


@pytest.mark.parametrize(
    ("reads", "options", "words"),
    [(9, {"saturation": 900}, "Q_MAX"), (256, {}, "at most 255"), (9, {"estimator": "sums"}, "kalman")],
)
def test_what_it_cannot_do_is_refused(reads, options, words):
    with pytest.raises(upramp.UprampError, match=words):
        upramp.run(np.zeros((reads, 1, 1), np.uint16), **COMPACT | options)


def test_its_window_is_checked_on_the_ground_but_for_lost_pixels(rng, tmp_path):
    result = upramp.run(mixed_ramps(rng, 12, 256).reshape(12, 8, 32), **COMPACT)
    upramp.pack(result, tmp_path / "packets")
    result = upramp.unpack(tmp_path / "packets").result
    whole = upramp.check(result)
    assert (whole.pixels, whole.mismatches) == (256, 0)
    result.flags[0, 0], result.nreads[0, 0], result.slope_raw[0, 0] = Flag.UPSET | Flag.SUR_ERROR, 0, 0
    damaged = upramp.check(result)
    assert (damaged.pixels, damaged.mismatches) == (255, 0)
    del result.header["COMPACT"]
    assert upramp.check(result).mismatches


def test_a_saturation_at_full_scale_asks_for_no_test():
    assert not upramp.run(np.ones((9, 1, 1), np.uint16), saturation=65535, **COMPACT).flags.any()

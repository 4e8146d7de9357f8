"""`run --calibration`: each correction does its job, and the file is checked."""

import numpy as np
import pytest
from astropy.io import fits

import upramp
from tb.tools.detectors import USUAL, faulty, scatter
from tb.tools.samples import assert_same_result
from upramp import Flag, Result, UprampError
from upramp.products.calibration.maps import Maps
from upramp.products.calibration.readout import stream_order
from upramp_model import Readout
from upramp_model.parameters import ESTIMATORS

KALMAN = USUAL | {"estimator": "kalman", "design_flux": "auto"}


def test_outputs_take_turns_and_the_outer_ones_scan_inward():
    assert stream_order((2, 8), 4).tolist() == [0, 3, 4, 7, 1, 2, 5, 6, 8, 11, 12, 15, 9, 10, 13, 14]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_slopes_of_every_brightness_are_right_within_their_errors(rng, tmp_path, caplog, estimator):
    truth = faulty(rng, (40, 64), reads=30, rate=np.geomspace(1, 4000, 64))
    options = KALMAN if estimator == "kalman" else USUAL
    result = upramp.run(truth.cube, calibration=truth.calibration(tmp_path), **options)
    assert 0.93 < scatter(result, truth) < 1.1
    assert np.array_equal(result.flagged(Flag.REFERENCE), ~truth.active)
    assert np.array_equal(result.flagged(Flag.OVERFLOW)[4:-4, 4:-4].all(axis=0), truth.rate[4, 4:-4] > 1640)
    assert result.flagged(Flag.TRANSIENT).sum() <= 2


@pytest.mark.parametrize(
    ("without", "rate"),
    [(["offset", "drift"], 1), (["offset"], 1), (["linearity"], 1500), (["ceiling"], 4000)],
)
def test_each_correction_is_needed(rng, tmp_path, without, rate):
    truth = faulty(rng, rate=rate)
    options = USUAL | {"calibration": truth.calibration(tmp_path), "t": 65535, "ratio_floor": 65535}
    assert scatter(upramp.run(truth.cube, **options), truth) < 1.15
    assert scatter(upramp.run(truth.cube, without=without, **options), truth) > 1.6


def test_the_side_columns_take_out_a_drift_within_the_read(rng, tmp_path):
    truth = faulty(rng, (200, 16), outputs=2, rate=1)
    cube = truth.cube + np.rint(rng.normal(0, 40, (16, 1, 1)) * np.linspace(0, 1, 200)[:, None]).astype(int)
    options = USUAL | {
        "calibration": truth.calibration(tmp_path),
        "t": 65535,
        "row_gain": 1,
        "row_memory": 16,
    }
    assert scatter(upramp.run(cube, **options), truth) < 1.15
    assert scatter(upramp.run(cube, without="drift", **options), truth) > 1.6


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_each_pixel_is_tested_against_its_own_noise(rng, tmp_path, estimator):
    truth = faulty(rng, reads=40, rate=1)
    # A pixel that is noisy only late in the ramp has not taught `sums` its noise.
    noisy = (np.arange(40) > 30)[:, None, None] * (np.arange(24) == 9)[:, None] * truth.active
    cube = truth.cube + np.rint(rng.normal(0, 150, truth.cube.shape) * noisy)
    calibration = truth.calibration(tmp_path, **truth.changed("READ_NOISE", 9, 150))
    options = USUAL | {"calibration": calibration, "estimator": estimator, "skip": 0}
    assert not upramp.run(cube, **options).flagged(Flag.TRANSIENT)[9].any()
    assert upramp.run(cube, without="noise", **options).flagged(Flag.TRANSIENT)[9].sum() >= 20


def test_reference_pixels_that_jump_are_left_out(rng, tmp_path):
    truth = faulty(rng, rate=1)
    cube = truth.cube + 5000 * (np.arange(16) > 7)[:, None, None] * (
        ~truth.active & (rng.random((24, 48)) < 0.1)
    )
    result = upramp.run(cube, calibration=truth.calibration(tmp_path), **KALMAN)
    assert scatter(result, truth) < 1.25
    assert not result.flags[truth.active].any()


def test_an_offset_that_creeps_far_past_the_limit_is_followed(rng, tmp_path):
    truth = faulty(rng)
    cube = truth.cube - 100 * np.arange(16)[:, None, None]
    result = upramp.run(cube, calibration=truth.calibration(tmp_path), **KALMAN)
    assert scatter(result, truth) < 1.15


def test_an_output_that_loses_all_its_references_stops_its_pixels(rng, tmp_path):
    truth = faulty(rng)
    truth.cube[10:, :, 12:24] += 30_000
    result = upramp.run(truth.cube, calibration=truth.calibration(tmp_path), **KALMAN)
    assert (result.flags[4:-4, 12:24] == Flag.OVERFLOW).all()
    assert (result.nreads[4:-4, 12:24] == 7).all()
    assert scatter(result, truth) < 1.15


@pytest.mark.parametrize(("start", "rate"), [(30_000, -400), (50_000, 600)])
def test_a_corrected_sample_that_leaves_the_range_stops_its_pixel(tmp_path, start, rate):
    linear = start - (30_000 if rate < 0 else 0) + rate * np.arange(40.0)
    rise = 2 * linear / (1 + np.sqrt(1 + 4 * 4e-6 * linear))
    bias = 30_000 if rate < 0 else 2048
    Maps(planes={"BIAS": np.full((1, 1), bias), "CURVE": np.full((1, 1), 4e-6)}).write(tmp_path / "cal.fits")
    cube = np.rint(bias + rise).reshape(-1, 1, 1)
    result = upramp.run(cube, calibration=tmp_path / "cal.fits", skip=0, **USUAL)
    assert result.flags[0, 0] == Flag.OVERFLOW
    assert result.slope[0, 0] == pytest.approx(rate, rel=2e-3)


@pytest.mark.parametrize("plane", ["BAD", "BIAS", "READ_NOISE", "CEILING", "CURVE"])
def test_a_bad_pixel_or_a_nan_gets_nonfunc(rng, tmp_path, plane):
    truth, places = faulty(rng), ([10, 1], [20, 7])
    calibration = truth.calibration(tmp_path, **truth.changed(plane, places, 3 if plane == "BAD" else np.nan))
    result = upramp.run(truth.cube, calibration=calibration, **KALMAN)
    bad = Flag.NONFUNC | Flag.SUR_ERROR
    assert result.flags[places].tolist() == [bad, bad | Flag.REFERENCE]
    assert np.isnan([result.slope[places], result.err[places]]).all()
    assert result.flagged(Flag.NONFUNC).sum() == 2
    assert not upramp.run(truth.cube, calibration=calibration, without="mask", **KALMAN).flagged(bad).any()


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_file_with_no_planes_changes_nothing(rng, tmp_path, estimator):
    cube = faulty(rng, rate=np.geomspace(1, 9000, 48), drift=0).cube
    Maps(planes={}, readout=Readout(outputs=4)).write(tmp_path / "cal.fits")
    plain = upramp.run(cube, estimator=estimator, **USUAL)
    result = upramp.run(cube, calibration=tmp_path / "cal.fits", estimator=estimator, **USUAL)
    for name in ("slope_raw", "flags", "nreads", "window", "err"):
        np.testing.assert_array_equal(getattr(result, name), getattr(plain, name))


@pytest.mark.parametrize("own_values", [True, False])
def test_falling_ramps_give_the_same_result(rng, tmp_path, own_values):
    truth = faulty(rng, rate=np.geomspace(1, 4000, 48))
    rising = upramp.run(truth.cube, calibration=truth.calibration(tmp_path), **KALMAN)
    levels = {name: 65535 - truth.maps.planes[name] for name in ("BIAS", "CEILING") if own_values}
    calibration = truth.calibration(tmp_path, "falling.fits", **levels)
    falling = upramp.run(65535 - truth.cube, calibration=calibration, invert=True, **KALMAN)
    np.testing.assert_array_equal(falling.slope, rising.slope)
    assert upramp.check(falling, calibration=calibration).mismatches == 0
    if own_values:
        with pytest.raises(UprampError, match="--invert"):
            upramp.run(65535 - truth.cube, calibration=calibration, **KALMAN)


@pytest.mark.parametrize("rate", [1, 2000])
def test_a_cube_in_volts_has_its_maps_in_volts(rng, tmp_path, rate):
    truth, volt = faulty(rng, rate=rate), 4e-6
    planes = {name: volt * truth.maps.planes[name] - 0.1 for name in ("BIAS", "CEILING")}
    planes |= {
        "READ_NOISE": volt * truth.maps.planes["READ_NOISE"],
        "CURVE": truth.maps.planes["CURVE"] / volt,
    }
    calibration = truth.calibration(tmp_path, **planes)
    result = upramp.run(volt * truth.cube - 0.1, calibration=calibration, **KALMAN | {"gain": 1 / volt})
    assert np.std(((result.slope - volt * truth.rate) / result.err)[truth.active]) == pytest.approx(
        1, abs=0.15
    )
    assert upramp.check(result, calibration=calibration).mismatches == 0


@pytest.mark.slow
def test_five_detectors_each_take_their_own_maps_through_the_rtl(rng, tmp_path):
    every = [faulty(rng, (16, 40), reads=8, rate=900) for _ in range(5)]
    planes = {name: np.array([each.maps.planes[name] for each in every]) for name in every[0].maps.planes}
    cube, options = np.array([each.cube for each in every]), KALMAN | {"window": (3, 1)}
    calibration = every[0].calibration(tmp_path, **planes)
    result = upramp.run(cube, calibration=calibration, **options | {"engine": "rtl"})
    assert scatter(result, every[0]) < 1.15
    assert np.array_equal(result.window, cube[..., 1:9, 3:35])
    assert np.array_equal(result.slope_raw, upramp.run(cube, calibration=calibration, **options).slope_raw)
    assert upramp.check(result, calibration=calibration).mismatches == 0


@pytest.mark.parametrize(
    ("plane", "value"),
    [("BIAS", -3), ("BIAS", 7e4), ("CEILING", 900), ("CEILING", 7e4), ("CURVE", 1e-4), ("CURVE", -np.inf),
     ("READ_NOISE", -1), ("READ_NOISE", 4000)],
)  # fmt: skip
def test_a_value_that_no_word_holds_is_named_unless_its_pixel_is_bad(rng, tmp_path, cli, plane, value):
    truth = faulty(rng)
    np.save(tmp_path / "cube.npy", truth.cube)
    wrong = truth.changed(plane, (9, 17), value)
    command = (
        "run",
        tmp_path / "cube.npy",
        "-o",
        tmp_path / "out.fits",
        "--engine",
        "model",
        "--calibration",
    )
    cli(*command, truth.calibration(tmp_path, **wrong)).assert_refused(plane, "x = 17, y = 9")
    assert not (tmp_path / "out.fits").exists()
    outcome = cli(
        *command, truth.calibration(tmp_path, "bad.fits", **wrong, **truth.changed("BAD", (9, 17), 1))
    )
    assert "1 NONFUNC" in outcome.out


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"CURVE": np.zeros((48, 24))}, r"CURVE .* \(48, 24\), but the frames need \(24, 48\)"),
        ({"BIAS": np.zeros((2, 24, 48))}, r"BIAS .* \(2, 24, 48\)"),
        ({"outputs": 5}, "OUTPUTS = 5"),
        ({"border": 12}, "BORDER = 12"),
    ],
)
def test_a_file_for_another_frame_is_refused(rng, tmp_path, changes, words):
    truth = faulty(rng)
    with pytest.raises(UprampError, match=words):
        upramp.run(truth.cube, calibration=truth.calibration(tmp_path, **changes), **USUAL)


@pytest.mark.parametrize(
    ("card", "value", "words"),
    [
        ("UPRCAL", 3, "version 3"),
        ("UPRCAL", None, "no UPRCAL"),
        ("OUTPUTS", 65, "65"),
        ("NEXTEND", 6, "cut short"),
    ],
)
def test_a_header_that_cannot_be_trusted_is_refused(rng, tmp_path, card, value, words):
    calibration = faulty(rng).calibration(tmp_path)
    fits.delval(calibration, card) if value is None else fits.setval(calibration, card, value=value)
    with pytest.raises(UprampError, match=words):
        Maps.read(calibration)


def test_what_is_missing_or_foreign_gets_a_notice(rng, tmp_path, caplog):
    truth = faulty(rng)
    for changes, words in (
        ({"BIAS": None}, "no BIAS"),
        ({"BIAS": faulty(rng).maps.planes["BIAS"]}, "this detector's"),
        (truth.changed("BAD", np.s_[:4, 12:24], 1), "output 1"),
    ):
        caplog.clear()
        upramp.run(truth.cube, calibration=truth.calibration(tmp_path, **changes), **USUAL)
        assert words in caplog.text


def test_the_calibration_is_never_written_over(rng, tmp_path):
    truth = faulty(rng)
    calibration = truth.calibration(tmp_path)
    with pytest.raises(UprampError, match="also an input"):
        upramp.run(truth.cube, calibration, calibration=calibration, **USUAL)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_result_comes_whole_through_telemetry_and_can_be_checked(rng, tmp_path, cli, estimator):
    truth = faulty(rng, rate=np.geomspace(1, 4000, 48))
    calibration = truth.calibration(tmp_path, **truth.changed("BAD", (3, 20), 1))
    options = USUAL | {"estimator": estimator, "window": (1, 0)}
    sent = upramp.run(truth.cube, tmp_path / "sent.fits", calibration=calibration, **options)
    cli("pack", tmp_path / "sent.fits", "-o", tmp_path / "link")
    assert not cli("unpack", tmp_path / "link", "-o", tmp_path / "got.fits", "--calibration", calibration).err
    got = Result.read(tmp_path / "got.fits")
    assert_same_result(got, sent)
    assert "All 256" in cli("check", tmp_path / "got.fits").out
    assert cli("check", tmp_path / "got.fits", "--calibration", calibration).status == 0

    assert "--calibration" in cli("unpack", tmp_path / "link", "-o", tmp_path / "rough.fits").err
    assert np.nanmedian(Result.read(tmp_path / "rough.fits").err / sent.err) == pytest.approx(1, abs=0.05)
    other = truth.calibration(tmp_path, "other.fits")
    for command in (
        ("check", tmp_path / "got.fits"),
        ("unpack", tmp_path / "link", "-o", tmp_path / "no.fits"),
    ):
        cli(*command, "--calibration", other).assert_refused("other.fits", "cal.fits")

    got.window_levels[-1, 6, 9] += 30
    assert upramp.check(got).mismatches == 1
    got.window_words[7, 7] ^= 0b11
    with pytest.raises(UprampError, match="1 of the window's calibration words"):
        upramp.check(got, calibration=calibration)

"""`upramp run` and `upramp check`, as a user meets them."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits

import upramp
from tb.support.stimulus import as_samples, sky, step
from upramp.fitting import checked_rtl
from upramp_hdl.verilog import core_verilog
from upramp_model import Build
from upramp_model.parameters import ESTIMATORS


@pytest.fixture
def cube(rng):
    """12 reads of 10 x 40 at 3 DN a read, with one hit."""
    charge = sky(rng, 12, 400, rate=3).reshape(12, 10, 40)
    charge[8:, 4, 20] += 900
    return as_samples(charge)


@pytest.fixture
def path(cube, tmp_path):
    fits.writeto(tmp_path / "cube.fits", cube, fits.Header({"TGROUP": 2.0, "OBJECT": "M31", "CYCLES": 7}))
    return tmp_path / "cube.fits"


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_both_engines_write_the_same_result_file(estimator, path, cube, cli, tmp_path):
    outcome = cli("run", path, "-o", tmp_path / "rtl.fits", "--estimator", estimator)
    assert all(words in outcome.out for words in ("400", "1 TRANSIENT", "cycles", "matches the model"))
    cli("run", path, "-o", tmp_path / "model.fits", "--estimator", estimator, "--engine", "model")
    with fits.open(tmp_path / "rtl.fits") as rtl, fits.open(tmp_path / "model.fits") as model:
        kinds = {
            "ERR": "float32",
            "SUSPECT": "uint16",
            "SLOPE": "float32",
            "SLOPE_RAW": "int32",
            "FLAGS": "uint8",
            "NREADS": "uint16",
            "WINDOW": "uint16",
        }
        assert {hdu.name: hdu.data.dtype.name for hdu in rtl[1:]} == kinds
        assert all(np.array_equal(rtl[name].data, model[name].data) for name in kinds)
        assert np.array_equal(rtl["SLOPE"].data, (rtl["SLOPE_RAW"].data / 2**15 / 2).astype(np.float32))
        assert np.argwhere(rtl["FLAGS"].data).tolist() == [[4, 20]]
        assert np.array_equal(rtl["WINDOW"].data, cube[:, 1:9, 4:36])
        header = rtl[0].header
        assert (header["ENGINE"], header["UPRFMT"], header["OBJECT"]) == ("rtl", 1, "M31")
        assert header["CYCLES"] > cube.size
        assert header["MEMBYTES"] == 400 * (11 * 24 + 8) + 12 * 512
        assert "CYCLES" not in model[0].header


def test_exposures_go_through_as_detectors_and_come_back_in_order(cube):
    stack = np.stack([cube + 5 * n * np.arange(12, dtype=np.uint16)[:, None, None] for n in range(6)])
    together = upramp.run(stack, window=(8, 2))
    for n, exposure in enumerate(stack):
        assert np.array_equal(together.slope_raw[n], upramp.run(exposure, engine="model").slope_raw)
    assert np.array_equal(together.window, stack[..., 2:, 8:])


def test_a_difference_from_the_model_fails_the_run(path, cli, tmp_path, monkeypatch):
    def other_skip(settings, build):
        return original(replace(settings, skip=2), build)

    original = checked_rtl.Exposure
    monkeypatch.setattr(checked_rtl, "Exposure", other_skip)
    cli("run", path, "-o", tmp_path / "out.fits").assert_refused("does not match the model", "pixel 0")
    assert not (tmp_path / "out.fits").exists()


def test_a_flag_wins_over_the_header_which_wins_over_the_default(path, cube):
    times = [upramp.run(source, engine="model", frame_time=flag).header["TGROUP"] for source, flag in
             ((path, 5), (path, None), (cube, None))]  # fmt: skip
    assert times == [5, 2, 1.5]


def test_the_ceiling_may_come_from_the_header(path):
    fits.setval(path, "CEILING", value=5010)
    assert upramp.run(path, engine="model").flagged(upramp.Flag.OVERFLOW).mean() > 0.9
    assert not upramp.run(path, engine="model", ceiling=9000).flagged(upramp.Flag.OVERFLOW).any()


def test_the_test_is_set_in_samples(cube):
    header = upramp.run(cube, engine="model", read_noise=12, gain=3, t=900).header
    assert (header["VARFLOOR"], header["THRESH"], header["RATFLOOR"]) == (32, 900, 28)
    assert upramp.run(cube, engine="model", preset="paper").header["THRESH"] == 2500


@pytest.mark.parametrize(("reads", "skip"), [(2, 0), (4, 0), (6, 2), (7, 3)])
def test_the_default_skip_leaves_four_reads(reads, skip, cube, caplog):
    with caplog.at_level(logging.WARNING):
        assert upramp.run(cube[:reads], engine="model").header["SKIP"] == skip
    assert ("skip is" in caplog.text) == (skip < 3)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("invert", [False, True])
def test_mapped_data_gives_the_same_answer_in_its_own_units(estimator, invert, cube):
    cube[:, 0, 0] = np.minimum(5000 + 1000 * np.arange(12), 13_000)
    common = {"engine": "model", "estimator": estimator, "invert": invert}
    plain = upramp.run(65535 - cube if invert else cube, ceiling=12_500, **common)
    scaled = cube * 0.01 - 70.005
    mapped = upramp.run(65535 - scaled if invert else scaled, ceiling=55, gain=100, **common)
    assert np.array_equal(mapped.flags, plain.flags)
    assert plain.flags[0, 0] == upramp.Flag.OVERFLOW
    assert mapped.slope == pytest.approx(plain.slope * 0.01, abs=5e-4)
    assert not upramp.run(scaled, **common).flagged(upramp.Flag.OVERFLOW).any()


@pytest.mark.parametrize("rate", [4000, 7000, 30_000])
def test_a_well_below_the_ceiling_is_pointed_out(rate, cube, caplog):
    cube[:, 0, 0] = np.minimum(5000 + rate * (np.arange(12) + 1), 40_000)
    assert upramp.run(cube, engine="model").flags[0, 0] == 0
    ceiling = int(caplog.text.partition("--ceiling ")[2].split()[0])
    caplog.clear()
    assert (
        upramp.run(cube, engine="model", frame_time=1, ceiling=ceiling).flagged(upramp.Flag.OVERFLOW).sum()
        == 1
    )
    assert not caplog.text


def test_straight_ramps_and_early_hits_are_not_taken_for_full_wells(cube, caplog):
    cube[:, 0, 0] = 5000 + 4000 * np.arange(12)
    cube[:, 1, :3] += (30_000 * step(12, [1, 2, 3])).astype(np.uint16)
    cube[:, 2, 0] = np.minimum(5000 + 5000 * np.arange(12), 15_000)  # far below what another pixel holds
    upramp.run(cube, engine="model", frame_time=1)
    assert not caplog.text


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--skip 11", "skip"),
        ("--skip -1", "skip"),
        ("--frame-time 0", "frame time"),
        ("--frame-time nan", "frame time"),
        ("--gain -1", "gain"),
        ("--read-noise inf", "read noise"),
        ("--saturation 70000", "saturation"),
        ("--ceiling 0", "ceiling"),
        ("--t 70000", "t must"),
        ("--window 9,0", "from 0 to 8"),
        ("--window middle", "X,Y"),
        ("--engine fpga", "fpga"),
        ("--design-flux auto", "--estimator kalman"),
        ("--estimator kalman --preset paper", "--estimator sums"),
        ("--estimator kalman --design-flux -2", "design flux"),
    ],
)
def test_an_impossible_setting_is_one_line_and_overwrites_nothing(flags, words, path, cli, tmp_path):
    (tmp_path / "out.fits").write_text("earlier")
    cli("run", path, "-o", tmp_path / "out.fits", *flags.split()).assert_refused(words)
    assert (tmp_path / "out.fits").read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 2


def test_no_output_may_be_the_input_or_the_other_output(path, cli, tmp_path):
    before, out = path.read_bytes(), tmp_path / "out.fits"
    (tmp_path / "link.fits").symlink_to(path)
    for outputs in ([path], [tmp_path / "link.fits"], [out, "--picture", path], [out, "--picture", out]):
        cli("run", path, "-o", *outputs).assert_refused("choose another name")
    assert path.read_bytes() == before
    assert not out.exists()


def test_a_missing_compiler_is_one_line(path, cli, tmp_path, monkeypatch):
    core_verilog(Build())
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    cli("run", path, "-o", tmp_path / "out.fits").assert_refused("C++ compiler", "--engine model")
    assert not (tmp_path / "out.fits").exists()


@pytest.mark.parametrize(
    ("options", "from_polyfit"),
    # With no photon noise to allow for, the filter is least squares, but for its gains' rounding.
    [({}, 2**-15), ({"estimator": "kalman", "design_flux": 0, "gain": 1.3}, 2**-5)],
)
def test_check_refits_the_window_and_notices_one_wrong_bit(options, from_polyfit, cube, cli, tmp_path):
    result = upramp.run(cube * 1.1, tmp_path / "good.fits", engine="model", **options)
    assert "All 256" in cli("check", tmp_path / "good.fits").out
    assert 0 < upramp.check(result).largest_difference < from_polyfit
    result.slope_raw[5, 5] ^= 1
    result.write(tmp_path / "bad.fits")
    cli("check", tmp_path / "bad.fits").assert_refused("1 of 256")


def test_check_needs_a_window(cube):
    with pytest.raises(upramp.UprampError, match="no diagnostic window"):
        upramp.check(upramp.run(cube, engine="model", window=False))

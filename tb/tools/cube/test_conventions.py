"""Headers and file names as real instruments write them."""

from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

from docs.generators.keywords import manual_table
from tb.tools.cube.headers import TELEDYNE, image, write_reads
from tb.tools.cube.refusals import assert_refused
from tb.tools.samples import frames_of, load, make_ramps, make_result, write_fits
from upramp.cube import open_cube
from upramp.cube.scale import find_scale

pytestmark = pytest.mark.filterwarnings("error")


def test_the_manual_has_the_table():
    assert manual_table() in (Path(__file__).parents[3] / "docs" / "using" / "input-files.md").read_text()


@pytest.mark.parametrize(
    ("cards", "setting", "value", "origin"),
    [
        ({"GRPTIME": 5, "FRMTIME": 1.25}, "frame_time", 5, "GRPTIME"),
        ({"TFRAME": 2, "NFRAMES": 4}, "frame_time", 8, "TFRAME x NFRAMES"),
        ({"TFRAME": 2, "NFRAME": 8, "NSKIP": 12}, "frame_time", 40, "TFRAME x (NFRAME + NSKIP)"),
        ({"TFRAME": 2, "GROUPGAP": 1}, "frame_time", 4, "TFRAME x (1 + GROUPGAP)"),
        ({"TFRAME": 2, "NFRAMES": 6}, "frame_time", 2, "TFRAME"),
        (
            {"TFRAME": 3, "TGROUP": 3, "NFRAME": 1, "FRMDIVSR": 4, "READOUT": "FASTGRPAVG"},
            *("frame_time", 12, "TFRAME x FRMDIVSR"),
        ),
        (
            {"ESO DET SEQ1 DIT": 10, "ESO DET NDSAMPLES": 6},
            *("frame_time", 2, "ESO DET SEQ1 DIT / (NDSAMPLES - 1)"),
        ),
        ({"ESO DET SEQ1 DIT": 10}, "frame_time", None, None),
        ({"INTTIME": 60}, "frame_time", None, None),
        ({"RDNOISE": 10, "NFRAMES": 4}, "read_noise", 5, "RDNOISE / sqrt(NFRAMES)"),
        ({"RDNOISE": 12, "NFRAMES": 16, "GROUPGAP": 0}, "read_noise", 3, "RDNOISE / sqrt(NFRAMES)"),
        ({"RDNOISE": 10, "NFRAMES": 6, "TGROUP": 1}, "read_noise", 10, "RDNOISE"),
        ({"ESO DET CHIP RON": 9}, "read_noise", 9, "ESO DET CHIP RON"),
        ({"SYSGAIN": 2.15}, "gain", 2.15, "SYSGAIN"),
        ({"SATURATE": 59000}, "ceiling", 59000, "SATURATE"),
        ({"NFRAMES": 5, "FRMDIVSR": 8}, "factor", 1.6, "FRMDIVSR / NFRAMES"),
        ({"NFRAMES": 5, "FRMDIVSR": 8}, "ceiling", 40959 * 1.6, "FRMDIVSR / NFRAMES"),
        ({"NFRAMES": 5, "FRMDIVSR": 8, "S_GRPSCL": "COMPLETE"}, "factor", 1, None),
        ({"NFRAMES": 1, "FRMDIVSR": 4, "READPATT": "FASTGRPAVG"}, "factor", 1, None),
    ],
)
def test_settings_and_their_origins(cards, setting, value, origin, tmp_path, caplog):
    with open_cube(write_fits(tmp_path / "a.fits", image(np.zeros((6, 1, 1)), cards))) as cube:
        assert (getattr(cube, setting), cube.origins.get(setting)) == (value, origin)
    assert not caplog.messages


def test_a_group_shorter_than_its_frames(tmp_path, caplog):
    load(
        write_fits(tmp_path / "a.fits", image(np.zeros((6, 1, 1)), {"TGROUP": 1, "TFRAME": 1, "NFRAMES": 4}))
    )
    assert "TGROUP is 1 s but TFRAME x NFRAMES is 4 s" in caplog.text


def test_rescaled_groups_lose_no_bit(tmp_path, rng, caplog):
    stored = rng.integers(0, 2**16, (6, 9, 9), np.uint16)
    with open_cube(write_fits(tmp_path / "a.fits", image(stored, {"NFRAMES": 3, "FRMDIVSR": 4}))) as cube:
        np.testing.assert_allclose(frames_of(cube), stored * (4 / 3))
        np.testing.assert_array_equal(find_scale(cube).samples(frames_of(cube))[0], stored)
    assert not caplog.messages


@pytest.mark.parametrize("extensions", [False, True])
@pytest.mark.parametrize(
    ("cards", "shape", "notice"),
    [
        ({"NGROUPS": 4, "NINT": 3}, (3, 4), None),
        ({"NGROUP": 4, "NINTS": 3}, (3, 4), None),
        ({"NGROUPS": 4}, (3, 4), None),
        ({"NINTS": 2}, (2, 6), None),
        ({"NGROUPS": 4, "NINTS": 50}, (3, 4), None),
        ({"NGROUPS": 12, "NINTS": 3}, (12,), None),
        ({"NGROUPS": 2, "NREADS": 3, "NRAMPS": 2}, (2, 6), None),
        ({"NGROUPS": 1, "NREADS": 12, "NRAMPS": 2}, (12,), None),
        ({"ESO DET NDSAMPLES": 6, "ESO DET NDIT": 2}, (2, 6), None),
        ({"NGROUP": 16, "NINT": 3, "NFRAME": 1, "FRMDIVSR": 4, "READOUT": "FASTGRPAVG"}, (3, 4), None),
        ({"NGROUPS": 5, "NINTS": 3}, (2, 5), "ends in 2 frames"),
        ({"NGROUPS": 4, "NINTS": 1}, (12,), "--ramp-reads"),
        ({"NINTS": 5}, (12,), "--ramp-reads"),
    ],
)
def test_ramps_in_a_row(cards, shape, notice, extensions, tmp_path, rng, caplog):
    frames = make_ramps(rng)
    hdus = [image(None, cards), *map(fits.ImageHDU, frames)] if extensions else [image(frames, cards)]
    wanted = frames[: np.prod(shape)].reshape(*shape, 6, 10)
    np.testing.assert_array_equal(load(write_fits(tmp_path / "a.fits", *hdus)), wanted, strict=True)
    assert [notice in message for message in caplog.messages] == [True] * bool(notice)


def test_the_flag_splits_whatever_the_header_says(tmp_path, rng):
    frames = make_ramps(rng, (2, 13, 2, 2))
    with open_cube(frames, ramp_reads=4) as cube:
        np.testing.assert_array_equal(frames_of(cube), frames[:, :12].reshape(6, 4, 2, 2))
    with open_cube(write_fits(tmp_path / "a.fits", image(frames[0, 1:], {"NINT": 3})), ramp_reads=12) as cube:
        assert cube.plane_shape == (2, 2)


def test_more_frames_than_one_ramp_may_have(tmp_path):
    frames = np.zeros((5000, 1, 1), np.uint8)
    with open_cube(write_fits(tmp_path / "a.fits", image(frames, {"NGROUP": 50, "NINT": 100}))) as cube:
        assert (cube.exposures, cube.reads) == (100, 50)
    assert_refused(write_fits(tmp_path / "a.fits", image(frames, {"NGROUP": 1, "NINT": 5000})), "one read")


@pytest.mark.parametrize(
    ("name", "cards", "origin"),
    [
        (TELEDYNE, lambda r, k: {"INTTIME": 6 * k, "FRMTIME": 1.5}, "the file names"),
        ("H2RG_R{r:02}_M{k:02}_N01", lambda r, k: {"INTTIME": 100 * r + 6 * k}, "the file names"),
        ("night{r}/H2RG_R01_M01_N{k:02}", lambda r, k: {"INTTIME": 6 * k}, "the file names"),
        ("hpf_2019T0{r}_R01_F{k:04}", lambda r, k: {"ITIME": 6 * k}, "the file names"),
        ("dark_ramp{r}_read{k}", lambda r, k: {"TGROUP": 6}, "the file names"),
        ("image{n}", lambda r, k: {"INTTIME": 6 * k}, "INTTIME"),
        ("image{n}", lambda r, k: {"READNUM": k, "TGROUP": 6}, "READNUM"),
        ("image{n}", lambda r, k: {"SEQNUM_R": r + 1, "TGROUP": 6}, "SEQNUM_R"),
        ("image{n}", lambda r, k: {"INTTIME": 100 * r + 6 * k, "NREADS": 5}, "NREADS"),
    ],
)
def test_files_of_several_ramps(name, cards, origin, tmp_path, rng, caplog):
    ramps = make_ramps(rng, (3, 5, 2, 2))
    with open_cube(write_reads(tmp_path, ramps, name, cards)) as cube:
        np.testing.assert_array_equal(frames_of(cube), ramps, strict=True)
    assert cube.origins["exposures"] == origin
    assert list(np.diff(cube.times)) == [6] * 4 if cube.times else cube.frame_time == 6
    assert not caplog.messages


@pytest.mark.parametrize("name", [TELEDYNE, "ramp_{k}", "r{k}_0", "exp{k}_t{n}", "part{k}/a"])
def test_files_of_one_ramp(name, tmp_path, rng, caplog):
    ramp = make_ramps(rng)
    np.testing.assert_array_equal(load(write_reads(tmp_path, [ramp], name)), ramp, strict=True)
    assert not caplog.messages


def test_ramps_that_cannot_be_fitted_together(tmp_path, rng):
    ramps = make_ramps(rng, (2, 5, 2, 2))
    paths = write_reads(tmp_path, ramps, TELEDYNE, lambda r, k: {"INTTIME": (1 + r) * k})
    assert_refused(paths, "ramps 1 and 2", "different times")
    assert_refused(paths[:-1], "H2RG_R01 (5)", "H2RG_R02 (4)")


@pytest.mark.parametrize(("name", "keyword"), [("read{k}", "OTHER"), ("a{k}_{n}", "READNUM")])
def test_a_missing_read(name, keyword, tmp_path, rng, caplog):
    paths = write_reads(tmp_path, [make_ramps(rng)], name, lambda r, k: {keyword: k})
    paths[4].unlink()
    load(tmp_path)
    assert f"missing between {paths[3].name} and {paths[5].name}" in caplog.text


def test_settings_that_only_the_last_read_has(tmp_path, rng):
    """As MMIRS writes them: the last read comes first in the file."""
    ramp = make_ramps(rng)
    hdus = [fits.ImageHDU(frame, name=f"IM{k + 1}", ver=k + 1) for k, frame in enumerate(ramp)]
    hdus[-1].header.update(GRPTIME=5, GAIN=0.95)
    with open_cube(write_fits(tmp_path / "a.fits", *hdus[::-1])) as cube:
        np.testing.assert_array_equal(frames_of(cube), ramp)
    assert (cube.frame_time, cube.gain) == (5, 0.95)


@pytest.mark.parametrize("result", ["out.fits", "read3a.fits.gz"])
def test_a_result_among_the_reads(result, tmp_path, rng, caplog):
    ramp = make_ramps(rng)
    paths = write_reads(tmp_path, [ramp], "read{k}")
    make_result(rng, ramp.shape[1:]).write(tmp_path / result)
    for source in (tmp_path, [*paths, tmp_path / result]):
        np.testing.assert_array_equal(load(source), ramp)
    assert not caplog.messages
    assert_refused(tmp_path / result, "is a result")

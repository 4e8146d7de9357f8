"""What is taken from a header."""

import io

import numpy as np
import pytest
from astropy.io import fits

from tb.tools.cube.forms import FORMS, violations
from tb.tools.samples import frames_of, make_ramps, with_cards, write_fits
from upramp.cube import open_cube

pytestmark = pytest.mark.filterwarnings("error")


def opened(folder, primary, own):
    hdus = with_cards(fits.PrimaryHDU(), **primary), with_cards(fits.ImageHDU(np.zeros((2, 1, 1))), **own)
    with open_cube(write_fits(folder / "a.fits", *hdus)) as cube:
        return cube


@pytest.mark.parametrize(
    ("primary", "own", "wanted"),
    [
        ({}, {}, (None, None, None, "DN")),
        ({"TGROUP": 0.364}, {"TFRAME": 0.182}, (0.364, None, None, "DN")),
        ({"TFRAME": 2, "NFRAMES": 4, "GROUPGAP": 1}, {}, (10, None, None, "DN")),
        ({"FRMTIME": "1.5", "NFRAMES": 40}, {}, (1.5, None, None, "DN")),
        ({"GAIN": 2, "RDNOISE": 9}, {"GAIN": 3, "BUNIT": "ADU"}, (None, 3, 9, "DN")),
        ({"CCDGAIN": 2.5}, {"BUNIT": "COUNTS"}, (None, 2.5, None, "DN")),
        ({"CCDGAIN": 2.5}, {"BUNIT": "mV"}, (None, None, None, "mV")),
        ({"GAIN": 2.5}, {"BUNIT": "e-"}, (None, 1, None, "electron")),
    ],
)
def test_detector_keywords(primary, own, wanted, tmp_path, caplog):
    cube = opened(tmp_path, primary, own)
    assert (cube.frame_time, cube.gain, cube.read_noise, cube.unit) == wanted
    assert not caplog.messages


@pytest.mark.parametrize("nonsense", [0, -1.0, 1e30, "N/A", True])
def test_nonsense_is_ignored_with_a_notice(nonsense, tmp_path, caplog):
    cube = opened(tmp_path, {"TGROUP": nonsense, "TFRAME": 2, "GAIN": nonsense, "RDNOISE": nonsense}, {})
    assert (cube.frame_time, cube.gain, cube.read_noise) == (2, None, None)
    assert len(caplog.messages) == 3


@pytest.mark.parametrize(("unit", "gain"), [("ELECTRONS/S", 1), ("electron s-1", 1), ("COUNTS/S", 2.5)])
def test_a_file_like_hubbles_ima(unit, gain, tmp_path, rng):
    times = (0.0, 2.9, 12.9, 22.9)
    rates = rng.uniform(1, 9, (4, 3, 5)).astype(np.float32)
    hdus = [with_cards(fits.PrimaryHDU(), CCDGAIN=2.5, READNSEA=19, READNSEB=21, READNSEC=18, READNSED=22)]
    for version, k in enumerate([3, 2, 1, 0], 1):
        science = with_cards(
            fits.ImageHDU(rates[k], name="SCI", ver=version), BUNIT=unit, SAMPTIME=times[k], LTV1=5
        )
        hdus += [science, fits.ImageHDU(rates[k] / 9, name="ERR", ver=version), fits.ImageHDU(name="TIME")]
    with open_cube(write_fits(tmp_path / "a_ima.fits", *hdus)) as cube:
        np.testing.assert_allclose(frames_of(cube), rates * np.reshape(times, (4, 1, 1)))
    assert (cube.times, cube.gain, cube.read_noise) == (times, gain, pytest.approx(20 / 2**0.5))
    assert "SAMPTIME" not in cube.header
    assert cube.header["LTV1"] == 5


def test_times_that_say_nothing(tmp_path, rng, caplog):
    ramps = make_ramps(rng)
    hdus = [with_cards(fits.ImageHDU(frame), SAMPTIME=2, BUNIT="DN/s") for frame in ramps]
    with open_cube(write_fits(tmp_path / "a.fits", *hdus)) as cube:
        np.testing.assert_array_equal(frames_of(cube), ramps)
    assert cube.times is None
    assert "repeated" in caplog.text
    assert "taken as charge" in caplog.text


def test_only_descriptive_cards_are_kept(tmp_path, rng):
    primary = with_cards(
        fits.PrimaryHDU(), OBJECT="M31", FILTER="J", HISTORY="flat", ZD=30, NOTE="long " * 30 + "."
    )
    science = with_cards(
        fits.CompImageHDU(make_ramps(rng), name="SCI"), FILTER="K", BUNIT="DN", HISTORY="dark"
    )
    fits.HDUList([primary, science]).writeto(tmp_path / "a.fits", checksum=True)
    with open_cube(tmp_path / "a.fits") as cube:
        assert sorted(cube.header.items()) == [
            *(("FILTER", "K"), ("HISTORY", "dark"), ("HISTORY", "flat")),
            *(("NOTE", "long " * 30 + "."), ("OBJECT", "M31"), ("ZD", 30)),
        ]


def test_a_header_that_breaks_the_standard_is_mended(tmp_path, rng):
    with open_cube(violations(tmp_path, make_ramps(rng))) as cube:
        written = io.BytesIO()
        fits.PrimaryHDU(header=cube.header).writeto(written, output_verify="exception")
    header = fits.Header.fromstring(written.getvalue())
    found = [header[keyword] for keyword in ("OBJECT", "DATE-OBS", "OBSERVER", "SEEING")]
    assert found == ["lower case", "2020-01-01", "Jos?", 1.5]


def test_a_keyword_that_looks_like_a_pattern(tmp_path, rng):
    ramps = make_ramps(rng)
    path = write_fits(tmp_path / "a.fits", *(with_cards(fits.ImageHDU(frame), TEMP=40) for frame in ramps))
    path.write_bytes(path.read_bytes().replace(b"TEMP    =", b"TEM*    ="))
    with open_cube(path) as cube:
        np.testing.assert_array_equal(frames_of(cube), ramps)


def test_paths_are_the_files_read(tmp_path, rng):
    with open_cube(FORMS["folder"](tmp_path, make_ramps(rng))) as cube:
        assert [path.name for path in cube.paths] == [
            "read0.fits.gz",
            *(f"read{k}.fits" for k in range(1, 12)),
        ]

"""Instrument files as people save them, and as they get them wrong."""

import re
from pathlib import Path

import pytest

from upramp.settings.reading import read_instrument

TEXT = """\
# Caméra
frame_time = 10.5
estimator = "kalman"
invert = true  # it falls
calibration = "maps/cal.fits"
"""
FORMS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 with no mark": TEXT.encode("utf-16-be"),
    "Windows code page": TEXT.encode("cp1252"),
    "Windows line ends": TEXT.replace("\n", "\r\n").encode(),
    "old Mac line ends": TEXT.replace("\n", "\r").encode(),
    "capitals": TEXT.upper().replace("MAPS/CAL.FITS", "maps/cal.fits").encode(),
    "hyphens": TEXT.replace("frame_time", "Frame-Time").replace("invert", "--invert").encode(),
    "word processor": re.sub('"(.*)"', "\u201c\\1\u201d", TEXT).replace(" = ", "\xa0= ").encode(),
    "quoted number": TEXT.replace("10.5", '"10.5"').encode(),
    "Windows path": TEXT.replace('"maps/cal.fits"', r"'maps\cal.fits'").encode(),
    "version": f"format_version = 1\n{TEXT}".encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_the_same(tmp_path, form):
    (path := tmp_path / "i.toml").write_bytes(FORMS[form])
    calibration = str(tmp_path / "maps" / "cal.fits")
    expected = {"frame_time": 10.5, "estimator": "kalman", "invert": True, "calibration": calibration}
    assert read_instrument(path) == expected


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("read_nosie = 3", "read_nosie; did you mean read_noise?"),
        ("skip = 1\ngain = 2,5", "line 2, `gain = 2,5`: this has a decimal comma"),
        ('gain = "2,5"', "decimal comma"),
        ('ceiling = "58,855"', "thousands separator"),
        ("gain = 2 e-/DN", "no unit"),
        ("gain = .5", "0.5"),
        ("gain: 2", "key = value"),
        ("estimator = kalman", '"kalman"'),
        ('estimator = "kalmann"', "sums or kalman"),
        ("gain = 1\ngain = 2", "twice"),
        ("read_noise = 1\nRead-Noise = 2", "twice"),
        ("[detector]\ngain = 2", "flat"),
        ("gain = true", "must be a number"),
        ("skip = 1.5", "whole number"),
        ("invert = 2", "true or false"),
        ("gain = -1", "gives gain"),
        ('calibration = "maps\\new.fits"', "with /"),
        ('calibration = "C:\\data\\cal.fits"', "with /"),
        ('output = "x"', "command line"),
        ("format_version = 2\nnovelty = 1", "upgrade upramp"),
        ('{"format_version": 1}', "not an instrument file"),
    ],
)
def test_a_mistake_is_refused_with_its_remedy(cli, tmp_path, text, words):
    (path := tmp_path / "i.toml").write_text(text)
    cli("tables", "-o", tmp_path / "out", "--instrument", path).assert_refused("i.toml", words)
    assert not (tmp_path / "out").exists()


def test_a_missing_file_is_refused(cli, tmp_path):
    cli("tables", "-o", tmp_path / "out", "--instrument", tmp_path).assert_refused(
        "instrument.toml", "No such"
    )


def test_the_manuals_example_is_read(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "using" / "instrument.md").read_text()
    (path := tmp_path / "i.toml").write_text(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)[0])
    assert read_instrument(path)["ceiling"] == (58000, 57200)

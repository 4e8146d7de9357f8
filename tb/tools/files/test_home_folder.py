"""`~` in a path."""

from pathlib import Path

import pytest

import upramp
from upramp import Result, UprampError

MODEL = {"engine": "model"}


@pytest.fixture
def home(tmp_path, monkeypatch):
    """Nothing may be left in the working folder, such as a folder called `~`."""
    for name in ("home", "work"):
        (tmp_path / name).mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "work")
    yield tmp_path / "home"
    assert not list((tmp_path / "work").iterdir())


def test_from_a_cube_to_the_ground(home):
    upramp.simulate("~/cube.fits", size=32, reads=8, calibration="~/cal.fits")
    upramp.run("~/cube.fits", Path("~/a.fits"), calibration="~/cal.fits", **MODEL)
    Result.read("~/a.fits").write("~/b.fits")
    upramp.pack(["~/a.fits", "~/b.fits"], "~/packets")
    assert upramp.unpack("~/packets", "~/c.fits", calibration="~/cal.fits").paths == (home / "c.fits",)
    assert upramp.unpack("~/packets", "~").paths == (home / "packets-0001.fits", home / "packets-0002.fits")
    assert upramp.check("~/c.fits", calibration="~/cal.fits").mismatches == 0


def test_from_darks_to_the_flight_files(home):
    for seed in (0, 1):
        upramp.simulate(f"~/dark{seed}.fits", size=32, reads=20, dark=True, seed=seed)
    darks = ["~/dark0.fits", "~/dark1.fits"]
    assert upramp.calibrate(darks, "~/cal.fits")["page"] == str(home / "cal.png")
    written = upramp.configure("~/flight", size=32, reads=20, calibration="~/cal.fits")
    written += upramp.tables("~/tables", reads=8)
    assert {path.parent for path in written if path.is_file()} == {home / "flight", home / "tables"}


def test_a_spectrum_is_looked_for_at_home(home):
    (home / "darks.json").write_text("{}")
    with pytest.raises(UprampError, match=r"darks\.json.*format_version"):
        upramp.simulate("~/cube.fits", spectrum="~")


def test_an_input_is_known_by_either_name(home):
    upramp.simulate(home / "cube.fits", size=4, reads=8, calibration=home / "cal.fits")
    with pytest.raises(UprampError, match="also an input"):
        upramp.run("~/cube.fits", home / "cal.fits", calibration="~/cal.fits", force=True, **MODEL)
    with pytest.raises(UprampError, match="cannot both be"):
        upramp.simulate("~/new.fits", calibration=home / "new.fits")


@pytest.mark.parametrize("name", ["~no such user.fits", "./~"])
def test_a_tilde_that_is_part_of_a_name(name, home):
    upramp.simulate(name, size=4, reads=8)
    assert upramp.run([name], **MODEL).flags.shape == (4, 4)
    Path(name).unlink()

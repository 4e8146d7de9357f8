"""One file serves every command. A flag wins over it, and it wins over a header."""

from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

import upramp
from upramp import Result
from upramp.settings import Given
from upramp.settings.jobs import settings_of

CALIBRATION = Path(__file__).parents[1] / "frozen" / "calibration-1.fits.gz"
WHOLE_PLANE = f"""
frame_time = 10
gain = 2
read_noise = 18
reads = 300
size = 2048
detectors = 4
estimator = "kalman"
threshold = 40
calibration = '{CALIBRATION}'
sky = 5
apid = 7
"""


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "i.toml").write_text(text)
        return tmp_path / "i.toml"

    return write


@pytest.fixture
def run(cli, tmp_path, file):
    """Fits ramps of 30 DN a read, whose header gives 3 s and 4 e-/DN."""
    ramps = np.broadcast_to(1000 + 30 * np.arange(12, dtype=np.uint16)[:, None, None], (12, 16, 40))
    fits.writeto(tmp_path / "cube.fits", np.array(ramps), fits.Header({"TGROUP": 3, "GAIN": 4}))

    def call(text, *flags):
        out = tmp_path / "out.fits"
        outcome = cli("run", tmp_path / "cube.fits", "-o", out, "--instrument", file(text), *flags)
        assert outcome.status == 0, outcome.err
        return Result.read(out), outcome

    return lambda text, *flags: call(f'engine = "model"\n{text}', *flags)


def taken(job, path, **flags):
    return Given.join(flags, path, {name: own.setting for name, own in settings_of(job).items()}).from_file


def test_the_summary_says_where_each_setting_came_from(run):
    result, outcome = run("frame_time = 10\nread_noise = 18\nfloor = 5\npreset = 'paper'", "--read-noise", 9)
    assert result.slope[0, 0] == 3
    for words in ("10 s (instrument file)", "9 e- (flag)", "gain 4 (GAIN)", "floor 5 DN (instrument file)"):
        assert words in outcome.out
    assert "paper (instrument file)" in outcome.out
    assert "instrument file's frame_time = 10 was taken, but" in outcome.err


def test_a_flag_wins_even_with_the_default_value(run):
    text = (
        f"estimator = 'kalman'\ncompact = true\nthreshold = 9\ninvert = true\ncalibration = '{CALIBRATION}'"
    )
    result, outcome = run(text, "--estimator", "sums", "--no-invert", "--no-calibrated")
    assert (result.header["ESTIMATR"], result.header["INVERT"]) == ("sums", False)
    assert "CALSUM" not in result.header
    assert "not used: threshold" in outcome.err


def test_a_flag_sets_aside_the_keys_that_would_undo_it(run, file):
    assert run("t = 77")[0].header["THRESH"] == 77
    assert run("t = 77", "--preset", "paper")[0].header["THRESH"] == 2500
    text = f"calibration = '{CALIBRATION}'\nread_noise = 18\ncalibrated_read_noise = 12"
    assert run(text)[0].header["RDNOISE"] == 12
    assert run(text, "--no-calibrated")[0].header["RDNOISE"] == 18
    assert run(text, "--read-noise", 7)[0].header["RDNOISE"] == 7
    path = file("sky = 5\nhit_rate = 1e-3\nread_noise = 9\ngain = 2")
    assert taken(upramp.simulate, path, dark=True, orbit="saa", white_noise=3) == {"gain": 2}


def test_each_job_takes_its_own_keys_and_the_build_that_they_imply(file):
    path = file(WHOLE_PLANE)
    assert taken(upramp.verilog, path) == {"estimator": "kalman", "calibrated": True, "max_reads": 1023}
    assert taken(upramp.report, path) == {"estimator": "kalman", "calibrated": True}
    assert taken(upramp.darks, path) == {"frame_time": 10, "gain": 2, "detectors": 4}
    assert taken(upramp.check, path) == taken(upramp.unpack, path) == {"calibration": str(CALIBRATION)}
    assert taken(upramp.pack, path) == {"apid": 7}


def test_configure_writes_the_same_from_the_file_as_from_flags(cli, tmp_path, file):
    flags = (
        "--frame-time 10 --gain 2 --read-noise 18 --reads 300 --detectors 4 --estimator kalman --threshold 40"
    )
    common = ("configure", "--size", "40x16", "-o")
    assert cli(*common, tmp_path / "a", "--instrument", file(WHOLE_PLANE)).status == 0
    assert cli(*common, tmp_path / "b", "--calibration", CALIBRATION, *flags.split()).status == 0
    for name in ("upramp_config.bin", "upramp_calibration.bin"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
    cli(*common, tmp_path / "c", "--instrument", file("gain = 2")).assert_refused("--reads is missing")


def test_neither_the_file_nor_its_calibration_is_written_over(cli, tmp_path, file):
    path = file("size = 8\nreads = 4\ncalibration = 'cal.fits'")
    assert cli("simulate", "--instrument", path, "-o", tmp_path / "a.fits").status == 0
    assert not (tmp_path / "cal.fits").exists()
    cli("simulate", "--instrument", path, "-o", path, "--force").assert_refused("also an input")
    assert "size = 8" in path.read_text()

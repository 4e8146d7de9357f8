"""One-pixel ramps of kinds that have broken other fitters, through both engines."""

import numpy as np
import pytest
from astropy.io import fits

import upramp
from upramp import Flag
from upramp_model import Build

NO_FIT = Flag.OVERFLOW | Flag.SUR_ERROR
USUAL = {"frame_time": 1, "gain": 1, "read_noise": 5, "saturation": 65535, "skip": 0}


def line(reads, step_at=None):
    k = np.arange(reads)
    return 1000 + 10 * k + (2000 * (k >= step_at) if step_at else 0)


ROLLS_OVER = [20000, 45000, 65535, 50000, 49900, 49800, 49700, 49600]
CLIPPED = np.maximum(0, 20 * np.arange(40) - 180)

CASES = {
    "saturates at the second read": ([30000, 65535], {}, np.nan, NO_FIT, 1),
    "saturated throughout": ([65535] * 6, {}, np.nan, NO_FIT, 0),
    "two good reads": ([50000, 60000, 65535, 65535], {}, 10000, Flag.OVERFLOW, 2),
    "starts at the floor": ([0, 1200, 2400], {}, 1200, 0, 3),
    "reset anomaly": ([500, 1010, 1020, 1030], {"skip": 1}, 10, 0, 3),
    "late hit": (line(100, 98), {"skip": 3}, 10, Flag.TRANSIENT, 95),
    "step among the skipped reads": (line(100, 2), {"skip": 3}, 10, 0, 97),
    "full well": (
        np.minimum(1000 + 500 * np.arange(60), 21000),
        {"saturation": 19900},
        500,
        Flag.OVERFLOW,
        40,
    ),
    "bright star": (
        np.minimum(1000 + 7000 * np.arange(20), 60000),
        {"skip": 3, "ceiling": 59000},
        7000,
        Flag.OVERFLOW,
        6,
    ),
    "rolls over in the skipped reads": (ROLLS_OVER, {"skip": 3, "ceiling": 60000}, np.nan, NO_FIT, 0),
    "reset glitch at full scale": ([65535, *line(9)], {"skip": 3}, 10, 0, 7),
    "clipped at the floor": (CLIPPED, {"skip": 3, "floor": 0}, np.nan, NO_FIT, 0),
    "leaves the floor in time": (CLIPPED, {"skip": 10, "floor": 0}, 20, 0, 30),
    "falls to the floor": (CLIPPED[::-1], {"floor": 0}, -20, Flag.OVERFLOW, 30),
    **{
        f"anomaly in read {k}": (
            line(40, 20) + 4500 - 5000 * (np.arange(40) == k),
            {"skip": 3},
            10,
            Flag.TRANSIENT,
            17,
        )
        for k in range(3)
    },
    "long anomaly": (line(60, 40) + 9000 * (np.arange(60) < 25), {"skip": 25}, 10, Flag.TRANSIENT, 15),
    "bright after a long skip": (1000 + 900 * np.arange(60), {"skip": 40}, 900, 0, 20),
    "300 reads": (line(300), {}, 10, 0, 300),
    "600 reads falling from full scale": (65534 - 109 * np.arange(600), {}, -109, 0, 600),
}


def runs():
    """A long ramp takes a wider core, and so one more compilation."""
    for case, (ramp, *_) in CASES.items():
        yield case, "model"
        yield pytest.param(case, "rtl", marks=[pytest.mark.slow] * (len(ramp) > Build.max_reads))


@pytest.mark.parametrize(("case", "engine"), list(runs()))
def test_ramp(case, engine):
    ramp, options, slope, flags, nreads = CASES[case]
    result = upramp.run(np.reshape(ramp, (-1, 1, 1)), engine=engine, **USUAL | options)
    np.testing.assert_equal(
        [result.slope[0, 0], result.flags[0, 0], result.nreads[0, 0]], [slope, flags, nreads]
    )


@pytest.mark.parametrize(
    "case", [case for case in CASES if "floor" in case or "over" in case or "glitch" in case]
)
def test_kalman_stops_where_sums_does(case):
    ramp, options, slope, flags, nreads = CASES[case]
    result = upramp.run(np.reshape(ramp, (-1, 1, 1)), engine="model", estimator="kalman", **USUAL | options)
    np.testing.assert_equal(
        [result.slope[0, 0], result.flags[0, 0], result.nreads[0, 0]], [slope, flags, nreads]
    )


@pytest.fixture
def timed(tmp_path):
    """A file with one extension a read, at 10 DN/s."""

    def write(times):
        hdus = [fits.ImageHDU(np.full((1, 1), 100 + 10 * time, np.float32), name="SCI") for time in times]
        for hdu, time in zip(hdus, times, strict=True):
            hdu.header["SAMPTIME"] = time
        fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(tmp_path / "timed.fits")
        return tmp_path / "timed.fits"

    return write


@pytest.mark.parametrize("engine", ["model", "rtl"])
def test_uneven_times_are_refused(engine, timed, cli, tmp_path):
    outcome = cli("run", timed([1, 2, 4, 8]), "-o", tmp_path / "out.fits", "--engine", engine)
    outcome.assert_refused("uneven", "1, 2, 4, 8")


@pytest.mark.parametrize("engine", ["model", "rtl"])
def test_an_uneven_start_is_skipped(engine, timed, cli, tmp_path):
    outcome = cli("run", timed([0, 3, 28, 53.01, 78]), "-o", tmp_path / "out.fits", "--engine", engine)
    result = upramp.Result.read(tmp_path / "out.fits")
    assert (result.header["SKIP"], result.header["TGROUP"]) == (1, 25)
    assert result.slope[0, 0] == pytest.approx(10, rel=1e-3)
    assert "uneven" in outcome.err


def test_a_skip_that_keeps_uneven_reads_is_refused(timed, cli, tmp_path):
    cli("run", timed([0, 1, 3, 8, 13, 18]), "-o", tmp_path / "out.fits", "--skip", 1).assert_refused(
        "--skip 2"
    )

"""Files written in version 1 of each format, which every later release must still open.

Never write them again: add files for a new version beside them.
"""

from pathlib import Path

import numpy as np
from astropy.io import fits

import upramp
from tb.tools.samples import assert_same_result
from upramp import Result

FROZEN = Path(__file__).with_name("frozen")


def original():
    pixel = np.arange(2 * 4 * 6).reshape(2, 4, 6)
    return Result(
        slope_raw=(pixel**3 * 7919 % 100_003 - 30_000).astype(np.int32),
        flags=(pixel % 11 == 3).astype(np.uint8) + np.uint8(2) * (pixel == 40),
        nreads=(300 - pixel).astype(np.uint16),
        header=fits.Header({"TGROUP": 1.5, "DNSTEP": 0.25, "INUNIT": "electron", "OBJECT": "M31"}),
        window=np.arange(40_000, 41_024, dtype=np.uint16).reshape(2, 2, 8, 32),
    )


def test_a_result_file():
    result = Result.read(FROZEN / "result-1.fits.gz")
    assert_same_result(result, original())
    np.testing.assert_array_equal(result.slope, fits.getdata(FROZEN / "result-1.fits.gz", "SLOPE"))


def test_lossless_packets():
    unpacked = upramp.unpack(FROZEN / "lossless-1.packets")
    assert unpacked.complete
    assert_same_result(unpacked.result, original())


def test_quantized_packets():
    result = upramp.unpack(FROZEN / "quantized-1.packets").result
    assert np.abs(result.slope_raw - original().slope_raw).max() <= 2 ** (result.header["DROPBITS"] - 1)
    assert result.slope_raw[1, 3].tolist() == [54828, 67506, 21818, 67264, 50249, 19919]


def test_a_calibrated_result_and_its_packets():
    calibration, result = FROZEN / "calibration-1.fits.gz", Result.read(FROZEN / "calibrated-1.fits.gz")
    unpacked = upramp.unpack(FROZEN / "calibrated-2.packets", calibration=calibration)
    assert unpacked.complete
    assert_same_result(unpacked.result, result)
    found = upramp.check(result, calibration=calibration)
    assert (found.pixels, found.mismatches) == (256, 0)


def test_a_result_from_before_suspect_gets_one():
    result = Result.read(FROZEN / "result-1.fits.gz")
    assert result.suspect[0, 0, 2] == upramp.Suspect.NEAR_HIT
    assert result.usable[0, 0, :3].tolist() == [True, True, False]


def test_a_result_with_the_neighbour_stage_and_suspect():
    result = Result.read(FROZEN / "neighbours-1.fits.gz")
    found = upramp.check(result)
    assert (found.pixels, found.beyond_refit, found.mismatches) == (255, 1, 0)
    assert np.argwhere(result.suspect == upramp.Suspect.CLIPPED).tolist() == [[0, 0]]


def test_a_calibration_with_a_response():
    rise = 24_000 + 1024 * np.arange(8)
    cube = np.broadcast_to((5120 + rise).astype(np.uint16)[:, None, None], (2, 8, 8, 8))
    result = upramp.run(
        cube, calibration=FROZEN / "calibration-2.fits.gz", engine="model", skip=0, frame_time=1
    )
    assert result.header["CALSUM"] == "ff184a88"
    for slopes, ends in zip(result.slope, ([400, 1000], [-200, -500]), strict=True):
        level = rise + np.interp(rise, [24_000, 32_000], ends)
        np.testing.assert_allclose(slopes, np.polyfit(range(8), level + level**2 / 2**20, 1)[0], rtol=1e-3)
    assert np.argwhere(result.suspect == upramp.Suspect.TELEGRAPH).tolist() == [[1, 2, 3]]


def test_a_readout_and_a_result_of_its_subarray():
    calibration, result = FROZEN / "calibration-2-readout.fits.gz", Result.read(FROZEN / "readout-1.fits.gz")
    assert result.stream_order()[[0, 1, 2, 16]].tolist() == [15 * 32, 7 * 32, 14 * 32, 15 * 32 + 4]
    found = upramp.check(result, calibration=calibration)
    assert (found.pixels, found.mismatches) == (256, 0)


def test_an_instrument_file():
    cube = np.broadcast_to(np.arange(12, dtype=np.uint16)[:, None, None], (2, 12, 16, 40))
    header = upramp.run(cube, instrument=FROZEN / "instrument-1.toml", engine="model").header
    expected = {"TGROUP": 10, "GAIN": 2, "RDNOISE": 15.2292, "SKIP": 2, "WINDOWX": 5, "Q_CEIL1": 51000}
    expected |= {"COMPACT": True, "CALFILE": "calibration-1.fits.gz", "DESFLUX": "auto", "THRESH": 28}
    assert {key: header[key] for key in expected} == expected

"""`check` tells a flipped bit in the window, which has no check bits, from a core that is wrong."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

import upramp
from tb.tools.detectors import USUAL, faulty
from upramp import Flag

READS = 12


@pytest.fixture(params=["default", "flight"])
def result(request, rng, tmp_path):
    truth = faulty(rng, (16, 40), reads=READS, drift=0)
    calibration = truth.calibration(tmp_path) if request.param == "flight" else None
    options = USUAL | {"build": request.param, "calibration": calibration, "window": (4, 4), "skip": 1}
    return upramp.run(np.stack([truth.cube] * 2), **options)


@pytest.mark.parametrize(("row", "column"), [(0, 0), (3, 17), (7, 31)])
def test_a_flip_that_stands_out_is_found_and_is_no_mismatch(result, rng, row, column):
    for part in filter(lambda part: part is not None, (result.window, result.window_levels)):
        read, bit = int(rng.integers(6, READS)), int(rng.integers(11, 15))
        part[1, read, row, column] ^= 1 << bit
        found = upramp.check(result)
        assert found.mismatches == 0
        assert [(f.exposure, f.read, f.pixel, f.certain) for f in found.flips] == [
            (1, read, 32 * row + column, True)
        ]
        assert found.largest_difference < 3
        part[1, read, row, column] ^= 1 << bit


def test_the_command_blames_the_window(result, cli, tmp_path):
    def checked(bit):
        damaged = deepcopy(result)
        damaged.window[0, -2, 2, 5] ^= 1 << bit
        damaged.write(tmp_path / "a.fits")
        return cli("check", tmp_path / "a.fits")

    said = checked(14).out
    assert "The window is damaged, and not the result: bit 14 of the sample in read 10 at row 2" in said
    assert "All 512 window pixels match" in said
    checked(1).assert_refused("1 of 512", "need be no fault of the core")


def test_a_wrong_core_is_not_excused(result):
    def checked(plane, place, change):
        wrong = deepcopy(result)
        getattr(wrong, plane)[place] += change
        found = upramp.check(wrong)
        return found.mismatches, found.flips

    assert checked("slope_raw", (0, 6, 9), 1 << 22) == (1, ())
    assert checked("flags", (0, 6, 9), Flag.TRANSIENT.value) == (1, ())
    assert checked("slope_raw", np.s_[0, 6, 4:24], 300) == (20, ())


def test_a_flip_does_not_hide_a_wrong_pixel(result):
    result.window[0, 8, 2, 5] ^= 1 << 13
    result.slope_raw[0, 10, 30] += 1 << 22
    found = upramp.check(result)
    assert (found.mismatches, len(found.flips)) == (1, 1)


def test_the_search_follows_a_read_out_that_scans_along_columns(rng, tmp_path):
    truth = faulty(rng, (40, 16), reads=READS, drift=0)
    readout = replace(truth.maps.readout, fast_axis=2, slow_axis=1)
    planes = {name: plane.T for name, plane in truth.maps.planes.items()}
    replace(truth.maps, planes=planes, readout=readout).write(tmp_path / "cal.fits")
    options = USUAL | {"build": "flight", "calibration": tmp_path / "cal.fits", "window": (4, 4), "skip": 1}
    result = upramp.run(truth.cube.swapaxes(1, 2), **options)
    result.window[8, 2, 5] ^= 1 << 13
    found = upramp.check(result)
    assert (found.mismatches, [flip.explains for flip in found.flips]) == (0, [(37, 68, 69, 70, 101)])

"""The result file."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits

from tb.tools.samples import (
    assert_same_result,
    damage,
    damage_card,
    little_memory,
    make_ramps,
    make_result,
    set_card,
    trials,
    write_fits,
)
from upramp import Flag, Result, UprampError

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("name", ["a.fits", "a", "a[1].zip", "a.fits.gz"])
@pytest.mark.parametrize(("shape", "window_reads"), [((9, 13), 0), ((1, 1), 2), ((2, 9, 13), 5)])
def test_round_trip(name, shape, window_reads, rng, tmp_path):
    result = make_result(rng, shape, window_reads)
    result.write(tmp_path / name)
    assert_same_result(Result.read(tmp_path / name), result)
    assert Result.read(tmp_path / name).lsb == result.lsb
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b" if name.endswith(".gz") else b"SIMPLE")


def test_the_file_as_astropy_reads_it(rng, tmp_path):
    result = make_result(rng)
    result.write(tmp_path / "a.fits")
    with fits.open(tmp_path / "a.fits") as hdus:
        hdus.verify("exception")
        types = {hdu.name: hdu.data.dtype.name for hdu in hdus[1:]}
        assert types == {
            "SLOPE": "float32",
            "SLOPE_RAW": "int32",
            "FLAGS": "uint8",
            "NREADS": "uint16",
            "WINDOW": "uint16",
            "ERR": "float32",
            "SUSPECT": "uint16",
        }
        assert (hdus[0].header["UPRFMT"], hdus["SLOPE"].header["BUNIT"]) == (1, "electron/s")
        slope = result.slope_raw / 2**15 * result.header["DNSTEP"] / 1.5
        np.testing.assert_allclose(
            hdus["SLOPE"].data, np.where(result.flags & Flag.SUR_ERROR, np.nan, slope), 1e-6
        )


def test_what_is_no_result(rng, tmp_path):
    path, result = tmp_path / "a.fits", make_result(rng)

    def assert_refused(words):
        with pytest.raises(UprampError, match=words):
            Result.read(path)

    assert_refused("No such file")
    write_fits(path, fits.PrimaryHDU(make_ramps(rng)))
    assert_refused("not a result file")
    for card, words in [
        ("UPRFMT  = 2", "format 2; upgrade"),
        ("TGROUP  = 0", "TGROUP"),
        ("BZERO   = 0.5", "NREADS"),
    ]:
        result.write(path, force=True)
        set_card(path, card[:8], card)
        assert_refused(words)
    replace(result, window=result.window[:, 1:]).write(path)
    assert_refused("WINDOW of shape")
    path.write_bytes(path.read_bytes()[: 5 * 2880])
    assert_refused("no FLAGS")


@pytest.mark.parametrize("spoil", [damage, damage_card])
def test_a_damaged_result_is_usable_or_refused(spoil, rng, tmp_path):
    path = tmp_path / "a.fits"
    make_result(rng).write(path)
    whole, outcomes = path.read_bytes(), Counter()
    with little_memory():
        for _ in trials(60):
            path.write_bytes(spoil(rng, whole))
            try:
                result = Result.read(path)
            except UprampError:
                outcomes["refused"] += 1
            else:
                result.write(path, force=True)
                assert_same_result(Result.read(path), result)
                outcomes["read"] += 1
    assert len(outcomes) == 2

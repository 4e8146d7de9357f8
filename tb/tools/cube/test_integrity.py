"""Checksums, and compressed files that hold more than they should."""

import bz2
import gzip
import io
import lzma
import resource

import numpy as np
import pytest
from astropy.io import fits

from tb.tools.cube.forms import FORMS
from tb.tools.cube.refusals import assert_refused
from tb.tools.samples import limited, load, make_ramps, set_card

pytestmark = pytest.mark.filterwarnings("error")

ROOM = 1 << 17
"""The most that a test lets a temporary copy grow."""
ZEROS = bytes(8 * ROOM)


@pytest.fixture
def summed(tmp_path, rng):
    def write(hdus, checksum=True):
        primary = fits.PrimaryHDU(header=fits.Header({"TGROUP": 2}))
        fits.HDUList([primary, *hdus(make_ramps(rng, (5, 3, 3)))]).writeto(tmp_path / "a", checksum=checksum)
        return tmp_path / "a"

    return write


@pytest.mark.parametrize("checksum", [True, "datasum"])
@pytest.mark.parametrize(
    "hdus", [lambda ramp: [fits.ImageHDU(ramp)], lambda ramp: map(fits.ImageHDU, ramp)], ids=["cube", "reads"]
)
def test_one_changed_bit(hdus, checksum, summed, caplog):
    path = summed(hdus, checksum)
    load(path)
    assert not caplog.messages
    data = bytearray(path.read_bytes())
    data[-2880 + 17] ^= 1
    path.write_bytes(data)
    load(path)
    assert "checksum (DATASUM)" in caplog.text


def test_a_changed_header(summed, caplog):
    path = summed(lambda ramp: [fits.CompImageHDU(ramp)])
    load(path)
    assert not caplog.messages
    load(set_card(path, "TGROUP", "TGROUP  = 3"))
    assert "HDU 0 fails its checksum (CHECKSUM)" in caplog.text


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
@pytest.mark.parametrize("form", ["clean", "unnamed extensions", "RICE_1", "npy"])
def test_what_follows_the_data_is_not_unzipped(form, module, tmp_path, rng, caplog):
    ramps = make_ramps(rng, (4, 6, 10))
    path = FORMS[form](tmp_path, ramps)
    path.write_bytes(module.compress(path.read_bytes() + ZEROS))
    with limited(resource.RLIMIT_FSIZE, ROOM):
        np.testing.assert_array_equal(load(path), ramps)
    assert "not unzipped" in caplog.text


@pytest.mark.parametrize("form", ["fits", "npy"])
@pytest.mark.parametrize(
    ("shape", "words"),
    [
        ((5000, 64, 64), "the most is 4095"),
        ((2, 8192, 8192), "8192 x 8192 pixels"),
        ((10**6, 4000, 4096, 4096), "GB are free"),
    ],
)
def test_limits_come_before_unzipping(shape, words, form, tmp_path):
    start = io.BytesIO()
    if form == "npy":
        np.lib.format.write_array_header_1_0(start, {"descr": "u1", "fortran_order": False, "shape": shape})
    else:
        start.write(fits.PrimaryHDU(np.broadcast_to(np.uint8(0), shape)).header.tostring().encode())
    (tmp_path / "a.gz").write_bytes(gzip.compress(start.getvalue() + ZEROS))
    with limited(resource.RLIMIT_FSIZE, ROOM):
        assert_refused(tmp_path / "a.gz", words)

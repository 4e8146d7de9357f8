"""What is not a ramp cube is refused in words that say why."""

import os

import numpy as np
import pytest
from astropy.io import fits

from tb.tools.cube.forms import FORMS, clean, file_a_read
from tb.tools.cube.refusals import assert_refused
from tb.tools.samples import load, make_ramps, set_card, write_fits
from upramp import UprampError
from upramp.cube import open_cube

pytestmark = pytest.mark.filterwarnings("error")


def test_what_is_no_file(tmp_path):
    assert_refused(tmp_path / "gone.fits", "gone.fits", "No such file")
    assert_refused(tmp_path / ("long" * 100), "too long")
    assert_refused(tmp_path, "folder with no FITS")
    assert_refused([], "no input files")
    os.mkfifo(tmp_path / "pipe")
    assert_refused(tmp_path / "pipe", "not a file")


@pytest.mark.parametrize(
    ("contents", "words"),
    [(b"", "empty"), (b"<html>" * 999, "not a FITS"), (b"SIMPLE  =", "no END"), (b"\x1f\x8bno", "damaged")],
    ids=range(4),
)
def test_what_is_not_fits(contents, words, tmp_path):
    (tmp_path / "a.fits").write_bytes(contents)
    assert_refused(tmp_path / "a.fits", "a.fits", words)


@pytest.mark.parametrize("form", ["clean", "gzip", "xz", "RICE_1", "npy", "unnamed extensions"])
@pytest.mark.parametrize("share", [0.02, 0.55, 0.9])
def test_cut_files(form, share, tmp_path, rng):
    path = FORMS[form](tmp_path, make_ramps(rng, (6, 60, 72)))
    data = path.read_bytes()
    path.write_bytes(data[: int(share * len(data))])
    assert_refused(path, "cut")


def test_a_file_cut_while_open(tmp_path, rng):
    path = clean(tmp_path, make_ramps(rng))
    with open_cube(path) as cube, pytest.raises(UprampError, match="cut short while"):
        os.truncate(path, 3000)
        cube.frame(0, 11)


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        ((6, 10), "2-D image"),
        ((1, 6, 10), "one read"),
        ((3, 1, 6, 10), "one read"),
        ((4096, 1, 1), "the most is 4095"),
        ((2, 2, 2, 2, 2), "5-D"),
    ],
)
@pytest.mark.parametrize("form", ["clean", "npy", "array"])
def test_wrong_shapes(shape, words, form, tmp_path):
    array = np.zeros(shape, np.uint16)
    assert_refused(array if form == "array" else FORMS[form](tmp_path, array), words)


def test_wrong_arrays(tmp_path):
    assert_refused(np.broadcast_to(0, (2, 8192, 4096)), "8192 x 4096 pixels")
    assert_refused(np.zeros((2, 0, 3)), "no samples")
    assert_refused(np.zeros((2, 2, 2), complex), "complex")
    assert_refused([[[1, 2]], [[1]]], "one shape")
    assert_refused(np.zeros((2, 2, 2)), "no HDUs", hdu=1)
    assert_refused(FORMS["npy"](tmp_path, np.zeros((2, 2, 2), object)), "object")


@pytest.mark.parametrize(
    ("form", "card", "words"),
    [
        ("clean", "NAXIS1  = 2000000000000", "header calls for"),
        ("clean", "NAXIS2  = -6", "NAXIS2 is -6"),
        ("clean", "NAXIS   = 4", "NAXIS4 is missing"),
        ("clean", "BITPIX  = 12", "BITPIX is 12"),
        ("clean", "BSCALE  = 0", "BSCALE is 0"),
        ("clean", "BZERO   = 'none'", "BZERO is 'none'"),
        ("RICE_1", "ZNAXIS3 = 4000", "does not hold the tiles"),
    ],
)
def test_headers_that_cannot_be_true(form, card, words, tmp_path, rng):
    assert_refused(set_card(FORMS[form](tmp_path, make_ramps(rng)), card[:8], card), words)


@pytest.mark.parametrize(("old", "new"), [(b"XTENSION", b"XTEN?ION"), (b"END     ", b"        ")])
def test_a_damaged_extension_is_not_passed_over(old, new, tmp_path, rng):
    path = FORMS["unnamed extensions"](tmp_path, make_ramps(rng))
    data = path.read_bytes()
    path.write_bytes(data[: 5 * 2880] + data[5 * 2880 :].replace(old, new, 1))
    assert_refused(path, "damaged")


def test_several_ramps_are_listed(tmp_path, rng):
    ramps = make_ramps(rng)
    reads = [fits.ImageHDU(frame, name="RAW") for frame in ramps]
    path = write_fits(tmp_path / "a.fits", fits.ImageHDU(ramps // 2, name="LEFT"), *reads)
    assert_refused(path, "--hdu", "1 (LEFT, 12 x 6 x 10)", "2 (RAW, 12 images of 6 x 10)")
    assert_refused(path, "no image in HDU SCI", "LEFT", hdu="SCI")
    assert_refused(path, "no image in HDU 0", hdu=0)
    np.testing.assert_array_equal(load(path, "RAW"), ramps)


def test_a_file_of_tables(tmp_path):
    table = fits.BinTableHDU.from_columns([fits.Column("a", "J", array=[1, 2])])
    assert_refused(write_fits(tmp_path / "a.fits", table), "no image")


def test_reads_that_do_not_belong_together(tmp_path, rng):
    ramps = make_ramps(rng)
    paths = file_a_read(tmp_path, ramps)
    assert_refused([*paths, paths[0]], "read0.fits is given twice")
    assert_refused([*paths, clean(tmp_path, ramps)], "cube.fits is not a 2-D image")
    (tmp_path / "cube.fits").unlink()
    write_fits(paths[1], fits.PrimaryHDU(ramps[1].T))
    assert_refused(paths, "read1.fits has shape (10, 6)")
    paths[1].write_bytes(b"")
    assert_refused(tmp_path, "read1.fits is empty")

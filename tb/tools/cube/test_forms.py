"""Every form of a cube gives the same frames."""

import gzip
import os
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

from tb.tools.cube.forms import FORMS, clean
from tb.tools.samples import frames_of, load, make_ramps, with_cards, write_fits
from upramp.cube import open_cube
from upramp.cube.scale import find_scale
from upramp.files import images

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_cube(form, tmp_path, rng, caplog):
    ramps = make_ramps(rng)
    with open_cube(FORMS[form](tmp_path, ramps)) as cube:
        assert (cube.reads, cube.exposures, cube.frame_shape, cube.plane_shape) == (12, 1, (6, 10), (6, 10))
        for k in rng.permutation(12):
            frame = cube.frame(0, k)
            np.testing.assert_array_equal(frame, ramps[k])
            assert frame.dtype.isnative
        assert find_scale(cube).identity
    assert not caplog.messages


@pytest.mark.parametrize("form", ["clean", "gzip", "RICE_1", "npy", "npy fortran"])
@pytest.mark.parametrize("exposures", [1, 3])
def test_four_axes_of_uint16_stay_so(form, exposures, tmp_path, rng, monkeypatch):
    monkeypatch.setattr(images, "_CHUNK", 200)
    ramps = rng.integers(0, 2**16, (exposures, 4, 5, 7), np.uint16)
    np.testing.assert_array_equal(load(FORMS[form](tmp_path, ramps)), ramps, strict=True)


@pytest.mark.parametrize(
    "convert", [np.asarray, np.asfortranarray, np.ndarray.tolist, list, lambda a: a.astype(">u2")]
)
def test_arrays(convert, rng):
    ramps = make_ramps(rng)
    with open_cube(convert(ramps)) as cube:
        np.testing.assert_array_equal(frames_of(cube), ramps)
        assert cube.frame(0, 0).dtype.isnative
        assert (cube.paths, cube.times, cube.gain, cube.unit, len(cube.header)) == ((), None, None, "DN", 0)


@pytest.mark.parametrize("method", [-1, 1, 2])
def test_quantized_tiles_are_as_astropy_reads_them(method, tmp_path, rng):
    ramps = rng.normal(size=(5, 20, 30)).astype(np.float32)
    ramps[3, 2, 1] = np.nan
    path = write_fits(tmp_path / "a.fits", fits.CompImageHDU(ramps, quantize_method=method, dither_seed=9960))
    np.testing.assert_array_equal(load(path), fits.getdata(path))


@pytest.mark.parametrize(
    "name",
    [
        *("a[1].fits", "a b.fits", "cube", "a.npy", "a.fits.gz", "a.zip", "-o", "~", "*", "\xe9\u661f.fits"),
        *("file:cube.fits", "http://localhost/a.fits", "s3://localhost/a.fits"),
    ],
)
def test_any_name_is_a_local_file(name, tmp_path, rng, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("socket.socket", None)
    ramps = make_ramps(rng)
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    clean(tmp_path, ramps).rename(name)
    np.testing.assert_array_equal(load(name), ramps)


@pytest.mark.parametrize(
    ("hdu", "part"), [(1, 1), ("2", 2), ("b,2", 3), ("B, 1", 2), ("a", 1), ("PRIMARY", 4)]
)
def test_choosing_an_hdu(hdu, part, tmp_path, rng):
    ramps = make_ramps(rng)
    others = [
        fits.ImageHDU(ramps // n, name=name, ver=ver)
        for n, name, ver in ((1, "A", 1), (2, "B", 1), (3, "B", 2))
    ]
    path = write_fits(tmp_path / "a.fits", fits.PrimaryHDU(ramps // 4), *others)
    np.testing.assert_array_equal(load(path, hdu), ramps // part)


@pytest.mark.parametrize("hdu", [fits.ImageHDU, fits.CompImageHDU])
def test_blank_samples_are_nan(hdu, tmp_path, rng):
    ramps = make_ramps(rng).astype(np.int16)
    ramps[4, 2, 3] = -99
    path = write_fits(tmp_path / "a.fits", with_cards(hdu(ramps), BLANK=-99))
    wanted = np.where(ramps == -99, np.nan, ramps)
    np.testing.assert_array_equal(load(path), wanted)
    np.testing.assert_array_equal(load(np.ma.masked_equal(ramps, -99)), wanted)


def test_the_unzipped_copy_is_removed(tmp_path, rng, monkeypatch):
    path = FORMS["gzip"](tmp_path, make_ramps(rng))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with open_cube(path):
        assert len(list(tmp_path.iterdir())) == 2
    assert list(tmp_path.iterdir()) == [path]


def test_what_may_be_lost_reads_gets_a_notice(tmp_path, rng, caplog):
    ramps = make_ramps(rng)
    reads = [fits.ImageHDU(frame, name="SCI") for frame in (*ramps, ramps[0, 1:])]
    path = write_fits(tmp_path / "a.fits", with_cards(fits.PrimaryHDU(), NEXTEND=14), *reads)
    path.write_bytes(path.read_bytes() + b"junk")
    np.testing.assert_array_equal(load(path), ramps)
    for words in ("last 4 bytes", "13 of 14 extensions", "HDU 13 has another shape"):
        assert words in caplog.text
    os.truncate(path, path.stat().st_size - 2 * 2880 - 100)
    np.testing.assert_array_equal(load(path), ramps)
    assert "part way through the padding" in caplog.text


def _mapped(path):
    maps = Path("/proc/self/maps")
    return maps.exists() and str(path) in maps.read_text()


@pytest.mark.parametrize("form", ["clean", "gzip", "deep tiles", "npy fortran"])
def test_memory_is_a_few_frames_whatever_the_reads(form, tmp_path, rng, monkeypatch):
    monkeypatch.setattr(images, "_CHUNK", 1 << 16)
    ramps = rng.integers(0, 2**16, (200, 128, 128), np.uint16)
    writers = {
        "gzip": FORMS["clean"],
        "deep tiles": lambda folder, data: write_fits(
            folder / "a", fits.CompImageHDU(data, tile_shape=(2, 64, 128))
        ),
    }
    path = writers.get(form, FORMS[form])(tmp_path, ramps)
    if form == "gzip":
        path.write_bytes(gzip.compress(path.read_bytes(), 0))
    tracemalloc.start()
    try:
        with open_cube(path) as cube:
            for k in range(0, 200, 1 if form == "clean" else 67):
                assert (cube.frame(0, k) == ramps[k]).all()
            assert not _mapped(path)
        assert tracemalloc.get_traced_memory()[1] < ramps.nbytes / 4
    finally:
        tracemalloc.stop()

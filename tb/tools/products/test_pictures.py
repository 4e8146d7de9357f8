import numpy as np
import pytest
from astropy.io import fits
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from upramp import Flag, Result
from upramp.products.pictures import ORANGE, save_picture


def result(slope, flags):
    header = fits.Header({"DNSTEP": 1, "TGROUP": 1.5, "INUNIT": "$^_$"})
    planes = {"slope_raw": slope.astype(np.int32), "flags": flags.astype(np.uint8), "nreads": flags}
    return Result(header=header, known_err=np.full(slope.shape, 1e-3, np.float32), **planes)


def picture(path, slope, flags, beside=None):
    save_picture(result(slope, flags), path, beside)
    return imread(path)[..., :3]


def test_a_transient_is_marked_where_it_is(rng, tmp_path):
    flags = np.zeros((20, 20))
    flags[18, 1] = Flag.TRANSIENT
    image = picture(tmp_path / "a.png", rng.normal(5e4, 5e3, flags.shape), flags)
    height, width, _ = image.shape
    y, x = np.nonzero(np.abs(image[: int(0.85 * height)] - to_rgb(ORANGE)).max(axis=2) < 0.2)
    assert y.max() < height / 4
    assert x.max() < width / 4


def test_the_difference_from_another_result_shows_where_that_is_too_high(tmp_path):
    flags, other = np.zeros((2, 20, 20))
    other[15:, :5] = 5e4
    image = picture(tmp_path / "a.png", 0 * other, flags, result(other, flags))
    height, width, _ = image.shape
    y, x = np.nonzero((image[..., 0] - image[..., 1] > 0.3)[: int(0.8 * height), : int(0.85 * width)])
    assert y.max() < height / 2
    assert 0.6 * width < x.min() < x.max() < 0.8 * width


@pytest.mark.parametrize(("shape", "flag"), [((1, 1), 0), ((5, 2, 40), Flag.SUR_ERROR)])
def test_results_with_nothing_to_show_still_get_a_picture(tmp_path, shape, flag):
    assert picture(tmp_path / "a.png", np.zeros(shape), np.full(shape, flag)).std() > 0.1


@pytest.mark.parametrize(("side", "share"), [(600, 0.001), (100, 0.2)])
def test_marks_that_would_hide_the_image_get_a_map_of_their_own(side, share, rng, tmp_path):
    """The upper half has a level of its own, and a scatter of pixels with no slope."""
    upper = np.arange(side)[:, None] >= np.full(side, side // 2)
    flags = (upper & (rng.random(upper.shape) < share)) * (Flag.TRANSIENT | Flag.SUR_ERROR).value
    image = picture(tmp_path / "a.png", 5e4 * upper, flags)
    height, width, _ = image.shape
    y, x = np.nonzero(np.ptp(image[: int(0.8 * height)], axis=2) > 0.1)
    assert x.min() > width / 2
    assert y.max() < height / 2
    lit = image[height // 8 : height // 3, width // 8 : width // 3]
    assert np.mean(lit < 0.1) <= (1.5 * share if side < 512 else 0)

"""The SUSPECT plane, and what is built on it."""

from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits
from matplotlib.image import imread

import upramp
from tb.support.stimulus import as_samples
from tb.tools.detectors import USUAL, faulty
from upramp import Flag, Result, Suspect, UprampError
from upramp.products.pictures import save_picture

SHAPE = (7, 12)
ALONE, STAGE = {}, {"NBROUTS": 2, "NBRCROSS": True, "NBRROWS": True}


def result_with(flag, cards, shape=SHAPE):
    """The pixel at row 3 and column 5 has `flag`. It is the last of the first strip."""
    flags = np.zeros(shape, np.uint8)
    flags[..., 3, 5] = flag
    header = fits.Header({"TGROUP": 1, "DNSTEP": 1} | cards)
    nreads = np.where(flags & Flag.SUR_ERROR.value, 0, 9).astype(np.uint16)
    return Result(slope_raw=np.ones(shape, np.int32), flags=flags, nreads=nreads, header=header)


def near(radius, where=lambda y, x: True):
    y, x = np.indices(SHAPE)
    distance = np.maximum(abs(y - 3), abs(x - 5))
    return (distance > 0) & (distance <= radius) & where(y, x)


@pytest.mark.parametrize(
    ("flag", "cause", "radius"),
    [(Flag.TRANSIENT, Suspect.NEAR_HIT, 1), (Flag.OVERFLOW, Suspect.NEAR_FULL, 2)],
)
@pytest.mark.parametrize(
    ("cards", "where"),
    [
        (ALONE, lambda y, x: True),
        (STAGE, lambda y, x: False),
        (STAGE | {"NBRROWS": False}, lambda y, x: y != 3),
        (STAGE | {"NBRCROSS": False}, lambda y, x: x > 5),
        (STAGE | {"NBROUTS": "nonsense"}, lambda y, x: True),
    ],
)
def test_it_marks_what_the_stage_could_not_protect(flag, cause, radius, cards, where):
    np.testing.assert_array_equal(result_with(flag, cards).suspect, cause * near(radius, where))


@pytest.mark.parametrize(
    ("flag", "cards", "radius"),
    [
        (Flag.UPSET | Flag.SUR_ERROR, STAGE, 1),
        (Flag.SUR_ERROR, {"LOSTPIX": 1}, 2),
        (Flag.SUR_ERROR, STAGE | {"LOSTPIX": 1}, 0),
        (Flag.REFERENCE | Flag.TRANSIENT, ALONE, 0),
    ],
)
def test_a_neighbour_whose_story_is_lost(flag, cards, radius):
    np.testing.assert_array_equal(result_with(flag, cards).suspect, Suspect.NEAR_LOST * near(radius))


def test_it_stays_inside_its_frame():
    result = result_with(0, ALONE, (2, *SHAPE))
    result.flags[0, -1, -1] = Flag.TRANSIENT
    assert np.argwhere(result.suspect).tolist() == [[0, 5, 10], [0, 5, 11], [0, 6, 10]]


@pytest.mark.parametrize("flag", Flag)
def test_of_the_flagged_pixels_only_a_full_one_is_usable(flag):
    assert result_with(flag, STAGE).usable[3, 5] == (flag is Flag.OVERFLOW)


def test_astropy_gets_the_mask_the_unit_and_the_sky():
    sky = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 10.0, "CRPIX1": 1.0, "CRPIX2": 1.0}
    result = result_with(Flag.TRANSIENT, sky, (2, *SHAPE))
    image = result.to_ccddata(1)
    np.testing.assert_array_equal(image.mask, near(1) | (result.flags[1] != 0))
    assert (str(image.unit), image.wcs.pixel_to_world_values(0, 0)[0]) == ("DN / s", pytest.approx(10))
    assert result_with(0, {"INUNIT": "odd things"}).to_ccddata().wcs is None
    with pytest.raises(UprampError, match="say which"):
        result.to_ccddata()


def test_the_picture_shows_it(tmp_path):
    def bluish(cards):
        save_picture(result_with(Flag.OVERFLOW, cards), tmp_path / "a.png")
        image = imread(tmp_path / "a.png")
        return np.mean(image[..., 2] > image[..., 0] + 0.3)

    assert bluish(ALONE) > 0.05 > 0.005 > bluish(STAGE)


def test_what_only_the_cube_shows_is_marked_kept_and_summed_up(rng, cli, tmp_path):
    """In the sixth exposure, which goes through the core in a second batch."""
    k = np.arange(24)
    cube = 3000 + 20 * k[:, None, None] + rng.normal(0, 3, (6, 24, 12, 12))
    cube[5, :, 1, 2] = np.minimum(3000 + 15_000 * k, 30_000)
    cube[5, :, 4, 5] = np.minimum(3000 + 1000 * k, 25_500)
    cube[5, :, 8, 9] = 0
    np.save(tmp_path / "cube.npy", as_samples(cube))
    flags = ("--engine", "model", "--read-noise", 3, "--t", 65535, "--ratio-floor", 60_000)
    outcome = cli("run", tmp_path / "cube.npy", "-o", tmp_path / "a.fits", *flags)
    assert "suspect   2 FILLED, 1 CLIPPED\nusable    861 of 864" in outcome.out
    result = Result.read(tmp_path / "a.fits")
    assert np.argwhere(result.suspect == Suspect.FILLED).tolist() == [[5, 1, 2], [5, 4, 5]]
    assert np.argwhere(result.suspect == Suspect.CLIPPED).tolist() == [[5, 8, 9]]
    assert not replace(result, known_suspect=None).suspect.any()


def test_the_rows_that_a_jump_of_the_references_moves_are_marked_on_the_ground_too(rng, tmp_path):
    truth = faulty(rng, (64, 64), reads=40, rate=0.2)
    cube = truth.cube.copy()
    cube[20:, 20, :4] += 240
    result = upramp.run(
        cube, calibration=truth.calibration(tmp_path), build="precise", without="robust", **USUAL
    )
    marked = (result.suspect & Suspect.REFERENCE_JUMP.value).any(axis=1)
    errors = np.median(((result.slope - truth.rate) / result.err)[:, 4:-4], axis=1)
    assert marked[abs(errors) > 1.2].all()
    assert np.flatnonzero(marked)[0] == 20
    assert not marked[45:].any()
    upramp.pack(result, tmp_path / "packets")
    np.testing.assert_array_equal(upramp.unpack(tmp_path / "packets").result.suspect, result.suspect)

"""A damaged file gives frames or a refusal: no other error, no warning, no large allocation."""

import io
from collections import Counter

import pytest
from astropy.io import fits

from tb.tools.cube.forms import FORMS
from tb.tools.samples import damage, damage_card, frames_of, little_memory, make_ramps, trials
from upramp import UprampError
from upramp.cube import open_cube
from upramp.cube.scale import find_scale

pytestmark = pytest.mark.filterwarnings("error")

_FITS = [
    "violations",
    "bscale",
    "after tables",
    "backward by time",
    "RICE_1",
    "GZIP_2",
    "HCOMPRESS_1",
    "PLIO_1",
]


def outcome(path):
    try:
        with open_cube(path) as cube:
            find_scale(cube).samples(frames_of(cube))
            fits.PrimaryHDU(header=cube.header).writeto(io.BytesIO(), output_verify="exception")
    except UprampError as refusal:
        assert path.name in str(refusal)
        assert "\n" not in str(refusal)
        return "refused"
    return "read"


@pytest.mark.parametrize(
    ("form", "spoil"),
    [(form, damage) for form in (*_FITS, "gzip", "npy", "npy fortran")]
    + [(form, damage_card) for form in _FITS],
)
def test_damaged_cubes(form, spoil, tmp_path, rng):
    path = FORMS[form](tmp_path, make_ramps(rng, (2, 24, 30)))
    whole = path.read_bytes()
    outcomes = Counter()
    with little_memory():
        for _ in trials(30):
            path.write_bytes(spoil(rng, whole))
            outcomes[outcome(path)] += 1
    assert outcomes["refused"]

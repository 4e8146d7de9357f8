"""The fields of a pixel's record that several stages share."""

from amaranth.lib import data

from upramp_model import Build
from upramp_model.formats import RESULT, SAMPLE, VARIANCE
from upramp_model.parameters import MOST_DETECTORS

from .pipeline import shape

SLOT = data.StructLayout(
    {
        "valid": 1,
        "real": 1,  # it holds a sample, and is not padding
        "ends_read": 1,
    }
)
"""Whether a record holds a pixel."""

PIXEL_FLAGS = data.StructLayout({"transient": 1, "overflow": 1})
"""What has happened to a pixel's ramp."""

KIND = data.StructLayout({"bad": 1, "reference": 1})
"""What a calibration says that a pixel is."""

RESULT_LAYOUT = data.StructLayout({name: 8 * RESULT[name].itemsize for name in RESULT.names or ()})


def sample_layout(build: Build) -> data.StructLayout:
    """A sample after any inversion and correction, and what is known of it."""
    return data.StructLayout(
        {
            "q": shape(SAMPLE),
            "detector": range(MOST_DETECTORS),
            "full": 1,  # the raw sample reached a ceiling
            "clipped": 1,  # q is not the pixel's true level
            "variance": VARIANCE.width if build.calibrated else 0,
        }
    )


def read_layout(build: Build) -> data.StructLayout:
    """Where a read stands in the exposure."""
    return data.StructLayout(
        {
            "k": shape(build.count),
            "i": shape(build.count),  # k - skip, or 0 while reads are skipped
            "first": 1,  # k = 0
            "opens_fit": 1,  # k = skip
            "extends_fit": 1,  # k > skip
            "last": 1,
        }
    )

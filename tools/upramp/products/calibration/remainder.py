"""The part of a response that is no quadratic, which all the pixels of a detector share."""

from dataclasses import dataclass

import numpy as np
from astropy.io import fits

from upramp_model import UprampError
from upramp_model.calibration.formats import REMAINDER, RESPONSE_ENTRIES, RESPONSE_STEP_BITS
from upramp_model.formats import Floats, Integers

from ...files.fits_file import read_image
from ...files.hdus import Hdu

HDU_NAME = "RESPONSE"


@dataclass(frozen=True, eq=False)
class Remainder:
    """What is added to a rise before the pixel's CURVE, in the cube's unit."""

    step: float
    """The rise from one column of `values` to the next. The first is at no rise."""
    values: Floats
    """(detectors, points). A single row serves every detector."""

    @classmethod
    def read(cls, hdu: Hdu) -> "Remainder":
        step, values = hdu.number("RISESTEP"), read_image(hdu).astype(float)
        if step <= 0 or values.ndim != 2 or values.shape[1] < 2 or not np.isfinite(values).all():
            raise UprampError(
                f"{HDU_NAME} in {hdu.file.name} needs a RISESTEP above 0, "
                "and a row of two or more finite values for each detector"
            )
        if (np.diff(values) <= -step).any():
            raise UprampError(f"{HDU_NAME} in {hdu.file.name} turns a higher level into less signal")
        return cls(step, values)

    def hdu(self) -> fits.ImageHDU:
        hdu = fits.ImageHDU(self.values.astype(np.float32), name=HDU_NAME)
        hdu.header["RISESTEP"] = (self.step, "rise from one column to the next")
        hdu.header["COMMENT"] = "added to the rise before CURVE; a row for each detector"
        return hdu

    def at(self, rise: Floats, detector: int) -> Floats:
        """Straight lines join the points, and the last line goes on beyond them."""
        values = self.values[detector % len(self.values)]
        places, last = rise / self.step, len(values) - 1
        beyond = (places - last).clip(0) * (values[-1] - values[-2])
        return np.interp(places, np.arange(len(values)), values) + beyond

    def entries(self, detector: int, sample: float, name: str) -> Integers:
        """The core's table, for samples that are each `sample` of the cube's unit."""
        rises = ((np.arange(RESPONSE_ENTRIES) + 0.5) * 2**RESPONSE_STEP_BITS - 0.5) * sample
        entries = np.rint(self.at(rises, detector) / sample)
        held = entries.clip(REMAINDER.min, REMAINDER.max)
        for at in np.flatnonzero((held != entries) & (rises <= self.step * (self.values.shape[1] - 1)))[:1]:
            raise UprampError(
                f"{HDU_NAME} in {name} is {entries[at] * sample:g} at a rise of {rises[at]:g}; "
                f"the core takes from {REMAINDER.min * sample:g} to {REMAINDER.max * sample:g}"
            )
        return held.astype(np.int32)

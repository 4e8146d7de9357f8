"""The image in an HDU, in physical values."""

import numpy as np

from .cards import as_number, value
from .hdus import Hdu
from .images import Frame, Image, Stored
from .tiles import Tiled


def fits_image(hdu: Hdu) -> Image | None:
    """None unless the HDU holds an image of two or more axes."""
    shape = hdu.image_shape
    if len(shape) < 2 or 0 in shape:
        return None
    stored = Tiled(hdu) if hdu.tiled else Stored(hdu.file, hdu.offset, shape, np.dtype(hdu.type()))
    return Physical(stored, hdu)


class Physical:
    """Applies BZERO, BSCALE and BLANK."""

    def __init__(self, stored: Image, hdu: Hdu) -> None:
        self._stored, self.shape = stored, stored.shape
        self._zero, self._scale = hdu.number("BZERO", 0), hdu.number("BSCALE", 1)
        if self._scale == 0:
            raise hdu.damaged("BSCALE is 0")
        blank = as_number(value(hdu.header, "BLANK", value(hdu.header, "ZBLANK")))
        self._blank = blank if stored.dtype.kind != "f" else None
        self.dtype = np.dtype(float)
        if self._scale == 1 and self._blank is None:
            if self._zero == 0:
                self.dtype = stored.dtype
            elif stored.dtype.kind == "i" and self._zero == -np.iinfo(stored.dtype).min:
                self.dtype = np.dtype(f"u{stored.dtype.itemsize}")

    def plane(self, index: int) -> Frame:
        stored = self._stored.plane(index)
        if self.dtype.kind == "u" and self._zero:
            return np.bitwise_xor(stored.view(self.dtype), int(self._zero))
        if (self._zero, self._scale, self._blank) == (0, 1, None):
            return stored
        with np.errstate(all="ignore"):
            plane = stored.astype(float) * self._scale + self._zero
            if stored.dtype.kind != "f" and not self._scale.is_integer():
                # A scale such as 0.1 is not exact in binary, which must not spoil whole numbers.
                whole = np.rint(plane)
                np.copyto(plane, whole, where=np.abs(plane - whole) < 1e-6 * abs(self._scale))
        if self._blank is not None:
            plane[stored == self._blank] = np.nan
        return plane

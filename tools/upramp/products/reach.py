"""Which pixels of a result the neighbour stage joined. Planes have the frame's rows and columns last."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from upramp_model import Flag
from upramp_model.formats import Mask

from ..files.cards import value
from .calibration.readout import stated

GRID_CARDS = {
    "NBROUTS": ("outputs", "outputs that the neighbour stage was set for"),
    "NBRCROSS": ("mirrored", "pixels heard across the edges of strips"),
    "NBRROWS": ("rows_in_order", "pixels heard those above and below"),
}
"""The attribute of the Grid that each keyword records. A result without them had no stage, or had it off."""

MUTE = Flag.REFERENCE | Flag.NONFUNC
"""Such pixels tell their neighbours nothing."""
SPILL_RADIUS = 2
"""Pixels from a full one that its charge disturbs."""


def speakers(flags: NDArray[np.uint8], why: Flag) -> Mask:
    return (flags & why.value != 0) & (flags & MUTE.value == 0)


def _count(pixels: Mask, rows: int, columns: int) -> NDArray[np.uint8]:
    """How many of `pixels` lie within so many rows and columns of each place."""
    total = pixels.astype(np.uint8)
    for axis, radius in (-2, rows), (-1, columns):
        lines, sums = np.moveaxis(total.copy(), axis, 0), np.moveaxis(total, axis, 0)
        for step in range(1, radius + 1):
            sums[step:] += lines[:-step]
            sums[:-step] += lines[step:]
    return total


def around(pixels: Mask, radius: int) -> Mask:
    """Places that have one of `pixels` within `radius`, diagonals included. None is around itself."""
    return _count(pixels, radius, radius) > pixels


@dataclass(frozen=True)
class Reach:
    strips: int = 1
    """Equal runs of columns, across whose edges nothing was heard."""
    across_rows: bool = True
    transposed: bool = False
    """The rows that were read run along y."""

    @classmethod
    def of(cls, header: fits.Header, shape: tuple[int, ...]) -> "Reach | None":
        """None unless the header shows that the stage was on."""
        outputs, mirrored, rows_in_order = (value(header, keyword) for keyword in GRID_CARDS)
        transposed = stated(header, in_result=True).get("fast_axis") in (2, -2)
        if type(outputs) is not int or outputs < 1 or shape[-2 if transposed else -1] % outputs:
            return None
        return cls(1 if mirrored is True else outputs, rows_in_order is True, transposed)

    def turned(self, planes: NDArray[Any]) -> NDArray[Any]:
        """A view with the fast axis last, or such a view turned back."""
        return planes.swapaxes(-1, -2) if self.transposed else planes

    def _near(self, pixels: Mask, rows: int, columns: int) -> NDArray[np.uint8]:
        """As `_count`, but only of the pixels that a chain of neighbours joins to each place."""
        strips = np.split(self.turned(pixels), self.strips, axis=-1)
        counts = [_count(own, rows * self.across_rows, columns) for own in strips]
        return self.turned(np.concatenate(counts, axis=-1))

    def hearing(self, pixels: Mask) -> Mask:
        """Places that hear one of `pixels`."""
        return (self._near(pixels, 1, 0) > pixels) | (self._near(pixels, 0, 1) > pixels)

    def cut_off(self, pixels: Mask, radius: int) -> Mask:
        """Places with one of `pixels` within `radius`, but in a row or a strip that is out of reach."""
        return _count(pixels, radius, radius) > self._near(pixels, radius, radius)

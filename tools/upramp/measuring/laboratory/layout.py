"""Where a frame's reference pixels and outputs are."""

import logging
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from upramp_model import UprampError
from upramp_model.calibration.formats import MOST_OUTPUTS
from upramp_model.checks import check_whole
from upramp_model.formats import Mask

from ...cube import Cube
from ...products.calibration.maps import Maps
from ..dark_frames.ramps import Pixels
from .dead import lamp_level

log = logging.getLogger(__name__)

_LEAK = 0.1
"""The share of the lamp that a reference pixel may seem to get, through coupling and noise."""
_LIT_SHARE = 0.25
"""Of one line of the border: more pixels than hits or faults would raise."""
_MANY_HOT = 10


@dataclass(frozen=True)
class FrameLayout:
    """Planes are flat."""

    shape: tuple[int, int]
    border: int
    outputs: int

    @classmethod
    def of(cls, cube: Cube, border: int | None, outputs: int | None) -> "FrameLayout":
        """A flag wins over the header, which wins over a plain frame."""

        def stated(*keywords: str) -> int | None:
            return next((value for key in keywords if type(value := cube.header.get(key)) is int), None)

        rows, columns = cube.frame_shape
        if border is None and (border := stated("BORDER")) is None:
            log.warning(f"{cube.name} does not give its reference pixels; took --border 0")
            border = 0
        if outputs is None and not (outputs := stated("OUTPUTS", "NOUTPUTS")):
            if border:
                log.warning(f"{cube.name} does not give its outputs; took --outputs 1")
            outputs = 1
        check_whole(
            f"with frames of {columns} x {rows}, the border", border, 0, (min(rows, columns) - 1) // 2
        )
        check_whole("the number of outputs", outputs, 1, MOST_OUTPUTS)
        if columns % outputs:
            raise UprampError(f"{outputs} outputs cannot read {columns} columns in strips of equal width")
        return cls(cube.frame_shape, border, outputs)

    @cached_property
    def active(self) -> Mask:
        return Maps(planes={}, border=self.border).active(self.shape).ravel()

    def inside(self, plane: NDArray[Any]) -> NDArray[Any]:
        """A view of the active pixels, as an image."""
        rows, columns = self.shape
        return plane.reshape(self.shape)[
            self.border : rows - self.border, self.border : columns - self.border
        ]

    def _sides(self, plane: NDArray[Any], depth: int) -> list[NDArray[Any]]:
        """The four lines of pixels that are `depth` in from the edge."""
        image = plane.reshape(self.shape)
        return [image[depth], image[-1 - depth], image[:, depth], image[:, -1 - depth]]

    def check_border_is_dark(self, rise: Pixels, name: str) -> None:
        """Reference pixels that saw light would take it off every other pixel. `rise` is uncorrected."""
        lamp = lamp_level(self.inside(rise))
        for depth in range(self.border):
            if any(np.median(np.nan_to_num(side)) > _LEAK * lamp for side in self._sides(rise, depth)):
                raise UprampError(
                    f"the border of {name} is lit {depth} pixels in, so --border is at most {depth}"
                )

    def light_in_border(self, rise: Pixels, least: float, name: str) -> list[str]:
        """A notice for light too faint or uneven to be sure of. A drift can give up to `least`."""
        inner = self._sides(rise, self.border)
        for depth in range(self.border):
            for side, beside in zip(self._sides(rise, depth), inner, strict=True):
                if np.mean(side > np.fmax(_LEAK * beside, least)) > _LIT_SHARE:
                    return [
                        f"the border of {name} seems to see light {depth} pixels in, "
                        f"as reference pixels would not; if so, --border is at most {depth}"
                    ]
        return []

    def faults_in_border(self, bad: Mask, hot: Mask) -> list[str]:
        """A notice, if the darks show that the border is not one of working reference pixels."""
        if not self.border:
            return []
        if (share := bad[~self.active].mean()) > 0.5:
            return [f"{share:.0%} of the border is bad, so it holds no reference pixels; check --border"]
        border = hot[~self.active]
        if border.sum() >= _MANY_HOT and 0.5 < border.mean() / max(hot[self.active].mean(), 1e-9) < 2:
            return [
                f"{border.sum()} pixels of the border are hot, as often as inside it, "
                "though reference pixels collect no charge; check --border"
            ]
        return []

    def doubts(self, dead: Mask) -> list[str]:
        """A notice, if the dead pixels look like more of the border."""
        depths = range(self.border, min(self.shape) // 2)
        lit = (
            depth
            for depth in depths
            if any(side[depth : -depth or None].mean() < 0.9 for side in self._sides(dead, depth))
        )
        if (depth := next(lit, self.border)) == self.border:
            return []
        return [f"the outer {depth} pixels see no light; if they are reference pixels, give --border {depth}"]

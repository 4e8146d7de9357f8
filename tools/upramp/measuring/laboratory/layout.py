"""Where a frame's reference pixels and outputs are."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from upramp_model import Border, Readout, UprampError
from upramp_model.formats import Mask

from ...cube import Cube
from ...products.calibration.maps import Maps
from ...products.calibration.readout import make_readout, settings_of, stated_by_cube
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
    readout: Readout
    odd_even: bool | None = None
    """Whether odd and even columns get their own offsets, once darks have shown that."""

    @classmethod
    def of(cls, cube: Cube, pattern: Maps | None, **given: int | None) -> "FrameLayout":
        """A flag wins over the read-out of `pattern`. With no `pattern`, the header gives the rest."""
        flags = {name: number for name, number in given.items() if number is not None}
        said, own = stated_by_cube(cube.header), pattern.readout if pattern else Readout()
        said = settings_of(own) if pattern else said
        for name in Border._fields if "border" in flags else ():
            said.pop(name, None)
        if "fast_axis" in flags and said.get("slow_axis") in (flags["fast_axis"], -flags["fast_axis"]):
            del said["slow_axis"]
        readout = make_readout(said | flags, cube.name, places=own.places, references=own.references)
        if not {"border", *Border._fields} & (said | flags).keys():
            log.warning(f"{cube.name} does not give its reference pixels; took --border 0")
        if "outputs" not in said | flags and readout.has_references:
            log.warning(f"{cube.name} does not give its outputs; took --outputs 1")
        readout.check(cube.frame_shape)
        return cls(cube.frame_shape, readout, pattern.odd_even if pattern else None)

    @property
    def border(self) -> int:
        """That of the widest side."""
        return max(self.readout.border)

    @cached_property
    def active(self) -> Mask:
        return self.readout.active(self.shape).ravel()

    def inside(self, plane: NDArray[Any]) -> NDArray[Any]:
        """A view of the active pixels, as an image."""
        return plane.reshape(self.shape)[self.readout.border.inside(self.shape)]

    def _sides(self, plane: NDArray[Any], depth: int) -> list[NDArray[Any]]:
        """The four lines of pixels that are `depth` in from the edge."""
        image = plane.reshape(self.shape)
        return [image[:, depth], image[:, -1 - depth], image[depth], image[-1 - depth]]

    def _reference_lines(self, plane: NDArray[Any]) -> Iterator[tuple[int, NDArray[Any], NDArray[Any]]]:
        """From the outside in: each one's depth, the line, and the first active line of its side."""
        image = plane.reshape(self.shape)
        for depth in range(self.border):
            for lines, width in zip(
                (image.T, image.T[::-1], image, image[::-1]), self.readout.border, strict=True
            ):
                if depth < width:
                    yield depth, lines[depth], lines[width]

    def check_border_is_dark(self, rise: Pixels, name: str) -> None:
        """Reference pixels that saw light would take it off every other pixel. `rise` is uncorrected."""
        lamp = lamp_level(self.inside(rise))
        for depth, line, _ in self._reference_lines(rise):
            if np.median(np.nan_to_num(line)) > _LEAK * lamp:
                raise UprampError(
                    f"the border of {name} is lit {depth} pixels in, so --border is at most {depth}"
                )

    def light_in_border(self, rise: Pixels, least: float, name: str) -> list[str]:
        """A notice for light too faint or uneven to be sure of. A drift can give up to `least`."""
        for depth, line, beside in self._reference_lines(rise):
            if np.mean(line > np.fmax(_LEAK * beside, least)) > _LIT_SHARE:
                return [
                    f"the border of {name} seems to see light {depth} pixels in, "
                    f"as reference pixels would not; if so, --border is at most {depth}"
                ]
        return []

    def faults_in_border(self, bad: Mask, hot: Mask) -> list[str]:
        """A notice, if the darks show that the border is not one of working reference pixels."""
        if not self.readout.has_references:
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

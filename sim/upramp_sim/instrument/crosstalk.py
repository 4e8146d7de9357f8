"""How pixels touch: a track crosses several, each shows part of its neighbours, and a full one spills.

The defaults leave all of it out.
"""

import math
from dataclasses import dataclass

import numpy as np

from upramp_model import SettingError
from upramp_model.formats import Floats, Mask

from .parameter import Part, parameter

_BESIDE = ((0, 1), (1, 0))
_DIAGONAL = ((1, 1), (1, -1))
"""Rows and columns from a pixel to half of its neighbours. The other half find it from their side."""

_Window = tuple[slice, slice]


def _pairs(down: int, across: int) -> tuple[_Window, _Window]:
    """Two windows of a frame, whose pixels lie this far from each other."""
    spans = {0: slice(None), 1: slice(None, -1), -1: slice(1, None)}
    return (spans[down], spans[across]), (spans[-down], spans[-across])


@dataclass(frozen=True, kw_only=True)
class Crosstalk(Part):
    layer_depth: float = parameter(0.0, "LAYER", "depth of the layer that particles cross, um", 0, 100)
    diffusion: float = parameter(0.0, "DIFFUSE", "sideways spread of a hit's charge, um rms", 0, 100)
    pixel_pitch: float = parameter(18.0, "PITCH", "distance from one pixel to the next, um", 5, 100)
    coupling: float = parameter(0.0, "COUPLING", "share of a pixel's signal in each one beside it", 0, 0.1)
    diagonal_coupling: float = parameter(0.0, "COUPLDIA", "share in each diagonal neighbour", 0, 0.025)
    spill: float = parameter(0.0, "SPILL", "share of overflow that reaches the neighbours", 0, 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.diffusion > self.pixel_pitch:
            raise SettingError(
                f"a diffusion of {self.diffusion:g} um is over the pixel pitch of {self.pixel_pitch:g} um"
            )

    @property
    def kept(self) -> float:
        """The share of its signal that a pixel shows when its neighbours have none."""
        return 1 - 4 * math.fsum((self.coupling, self.diagonal_coupling))

    def coupled(self, signal: Floats, active: Mask) -> Floats:
        """Each pair of active neighbours exchanges a share of its difference, so the sum is kept."""
        if self.kept == 1:
            return signal
        shown = signal.copy()
        for share, steps in ((self.coupling, _BESIDE), (self.diagonal_coupling, _DIAGONAL)):
            for near, far in (_pairs(*step) for step in steps):
                moved = share * (signal[near] - signal[far]) * (active[near] & active[far])
                shown[near] -= moved
                shown[far] += moved
        return shown

    def overflow(self, charge: Floats, well: Floats, collecting: Mask) -> None:
        """Take from `charge` what is over the well, and spill a part of that into the four pixels beside.

        A pixel that the spill overfills is left so, and passes the excess on at the next read.
        """
        spilt = np.maximum(charge - well, 0) * (self.spill / 4) if self.spill else None
        np.minimum(charge, well, out=charge)
        if spilt is not None:
            for near, far in (_pairs(*step) for step in _BESIDE):
                charge[near] += spilt[far] * collecting[near]
                charge[far] += spilt[near] * collecting[far]

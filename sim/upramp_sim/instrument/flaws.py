"""What sets a real HxRG apart from an array of equal, linear pixels. The defaults leave all of it out."""

import math
from dataclasses import dataclass, replace

from upramp_model import Border, Readout, SettingError
from upramp_model.calibration.formats import MOST_OUTPUTS
from upramp_model.formats import Mask

from .parameter import Part, parameter

USUAL_OUTPUTS = 32
_USUAL_STRIP = 64
"""Columns that one output of an H2RG reads."""

TYPICAL = {
    "border": 4,
    "output_drift": 20.0,
    "nonlinearity": 0.05,
    "nonlinearity_spread": 0.1,
    "noise_spread": 0.15,
    "well_spread": 0.08,
    "dead_fraction": 0.001,
    "noisy_fraction": 0.0005,
    "hot_fraction": 0.001,
}
"""What `realistic` stands for. Only the border is a fact of the HxRG: the rest are assumptions."""

HARSH = TYPICAL | {
    # An H2RG shows 0.7 to 1.5% in each pixel beside (arXiv:1805.09413). The other values are assumptions.
    "coupling": 0.015,
    "diagonal_coupling": 0.001,
    "layer_depth": 7.0,
    "diffusion": 2.5,
    "spill": 0.5,
    # The median, of 3,300 e-, is near the 5,200 e- of a typical hit in NIRSpec (arXiv:2602.02134).
    "least_charge": 1e3,
    "most_charge": 1e5,
    "telegraph_fraction": 0.01,
    "column_drift": 3.0,
}
"""What `harsh` stands for."""


@dataclass(frozen=True, kw_only=True)
class Flaws(Part):
    border: int = parameter(0, "BORDER", "reference pixels on each side", 0, 64, whole=True)
    outputs: int = parameter(0, "OUTPUTS", "outputs, or 0 to suit the size", 0, MOST_OUTPUTS, whole=True)
    fast_axis: int = parameter(
        1, "FASTAXIS", "axis and direction of the first output's scan", -2, 2, whole=True
    )
    row_step: int = parameter(
        1, "ROWSTEP", "rows are read as 0, N, 2 N, ..., 1, N + 1, ...", 1, 4096, whole=True
    )
    output_drift: float = parameter(0.0, "DRIFT", "slow drift of each output's offset, e- rms", 0, 1e4)
    column_drift: float = parameter(0.0, "COLDRIFT", "opposite drift of odd and even columns, e- rms", 0, 1e4)
    drift_time: float = parameter(100.0, "DRIFTTAU", "time constant of the drifts, s", 1e-6, 1e6)
    nonlinearity: float = parameter(0.0, "NONLIN", "share of the signal lost at the full well", 0, 0.3)
    nonlinearity_spread: float = parameter(0.0, "NONLINSP", "its rms among pixels, as a fraction", 0, 0.5)
    bend: float = parameter(0.0, "BEND", "further loss at the full well, not quadratic", 0, 0.3)
    noise_spread: float = parameter(0.0, "NOISESP", "rms of the log of a pixel's white noise", 0, 1)
    well_spread: float = parameter(0.02, "WELLSP", "wells lie within this fraction of the mean", 0, 0.9)
    dead_fraction: float = parameter(0.0, "DEADFRAC", "fraction of pixels that collect no charge", 0, 1)
    noisy_fraction: float = parameter(0.0, "NOISYFRC", "fraction of pixels that are very noisy", 0, 1)
    telegraph_fraction: float = parameter(
        0.0, "RTNFRAC", "fraction of pixels that flip between two levels", 0, 1
    )
    telegraph_step: float = parameter(30.0, "RTNSTEP", "typical distance between those levels, e-", 1e-3, 1e4)
    telegraph_time: float = parameter(100.0, "RTNTIME", "typical stay at one of those levels, s", 1e-6, 1e6)

    @property
    def drift(self) -> float:
        """e- rms of a pixel's offset, from all that drifts."""
        return math.hypot(self.output_drift, self.column_drift)

    @property
    def readout(self) -> Readout:
        """With one output, if their number is left to suit the size."""
        return Readout(
            border=Border.all_round(self.border),
            outputs=self.outputs or 1,
            fast_axis=self.fast_axis,
            row_step=self.row_step,
        )

    def strip_width(self, size: int) -> int:
        """Columns that each output reads. Refuses a border or outputs that the frame cannot have."""
        if 2 * self.border >= size:
            raise SettingError(f"a border of {self.border} leaves no active pixel in a size of {size}")
        replace(self.readout, outputs=1).check((size, size))
        if self.outputs:
            if size % self.outputs or size // self.outputs <= self.border:
                raise SettingError(
                    f"{self.outputs} outputs cannot read {size} columns in equal strips wider than the border"
                )
            return size // self.outputs
        if not self.border:
            return -(-size // USUAL_OUTPUTS)
        widths = (size // count for count in range(USUAL_OUTPUTS, 0, -1) if size % count == 0)
        return next((width for width in widths if width >= _USUAL_STRIP and width > self.border), size)

    def active(self, size: int) -> Mask:
        """The pixels inside the border."""
        return self.readout.active((size, size))

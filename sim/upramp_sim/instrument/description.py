"""Everything that decides what the samples look like."""

import math
from dataclasses import dataclass, field, replace

from upramp_model.formats import SAMPLE

from .cosmic_rays import CosmicRays
from .detector import Detector
from .flaws import Flaws
from .noise import Noise
from .parameter import Part
from .pixels import deepest_curve, voltage
from .sky import Sky

CEILING_MARGIN = 6
"""Read-noise sigmas: a full pixel is never read below the ceiling."""


@dataclass(frozen=True, kw_only=True)
class Instrument:
    detector: Detector = field(default_factory=Detector)
    noise: Noise = field(default_factory=Noise)
    sky: Sky = field(default_factory=Sky)
    cosmic_rays: CosmicRays = field(default_factory=CosmicRays)
    flaws: Flaws = field(default_factory=Flaws)

    @property
    def parts(self) -> tuple[Part, ...]:
        """Those that are in use: an ideal detector has no flaws to record."""
        ideal = self.detector, self.noise, self.sky, self.cosmic_rays
        return ideal if self.flaws == Flaws() else (*ideal, self.flaws)

    def sized(self, size: int) -> "Instrument":
        """This instrument with the number of outputs that a frame of `size` has, if they are equal."""
        width = self.flaws.strip_width(size)
        if self.flaws == Flaws() or size % width:
            return self
        return replace(self, flaws=replace(self.flaws, outputs=size // width))

    @property
    def full_level(self) -> float:
        """DN at which the shallowest well is full, or the converter's rail if that comes first."""
        detector = self.detector
        well = (1 - self.flaws.well_spread) * detector.full_well
        rise = float(voltage(well, deepest_curve(detector, self.flaws)))
        return min(detector.bias + rise / detector.gain, SAMPLE.max)

    @property
    def ceiling(self) -> int:
        """The core's `ceiling` for this detector, in DN: just under every pixel's full well."""
        margin = CEILING_MARGIN * math.hypot(self.noise.total, self.flaws.output_drift) / self.detector.gain
        return min(max(math.floor(self.full_level - margin), 0), SAMPLE.max)

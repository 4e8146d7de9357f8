"""Everything that decides what the samples look like."""

import math
from dataclasses import dataclass, field, replace

from upramp_model.formats import SAMPLE

from .cosmic_rays import CosmicRays
from .crosstalk import Crosstalk
from .detector import Detector
from .flaws import Flaws
from .noise import Noise
from .parameter import Part
from .pixels import TELEGRAPH_SPREAD, bent, deepest_curve, voltage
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
    crosstalk: Crosstalk = field(default_factory=Crosstalk)

    @property
    def parts(self) -> tuple[Part, ...]:
        """Those that are in use: an ideal detector has no flaws to record."""
        ideal = self.detector, self.noise, self.sky, self.cosmic_rays
        return (*ideal, *(part for part in (self.flaws, self.crosstalk) if part != type(part)()))

    def sized(self, size: int) -> "Instrument":
        """This instrument with the number of outputs that a frame of `size` has, if they are equal."""
        width = self.flaws.strip_width(size)
        if self.flaws == Flaws() or size % width:
            return self
        return replace(self, flaws=replace(self.flaws, outputs=size // width))

    @property
    def full_level(self) -> float:
        """DN at which the shallowest well is full, or the converter's rail if that comes first."""
        detector, flaws, kept = self.detector, self.flaws, self.crosstalk.kept
        well = (1 - flaws.well_spread) * detector.full_well
        rise = kept * float(bent(voltage(well, deepest_curve(detector, flaws)), detector, flaws))
        if flaws.telegraph_fraction:
            rise -= TELEGRAPH_SPREAD * flaws.telegraph_step / 2
        # Wells count from the mean bias, so a pixel of low bias rises further, and gives more of that away.
        given_away = (1 - kept) * CEILING_MARGIN * detector.bias_spread
        return min(detector.bias + rise / detector.gain - given_away, SAMPLE.max)

    @property
    def ceiling(self) -> int:
        """The core's `ceiling` for this detector, in DN: just under every pixel's full well."""
        margin = CEILING_MARGIN * math.hypot(self.noise.total, self.flaws.drift) / self.detector.gain
        return min(max(math.floor(self.full_level - margin), 0), SAMPLE.max)

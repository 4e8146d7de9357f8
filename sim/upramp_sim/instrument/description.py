"""Everything that decides what the samples look like."""

import math
from dataclasses import dataclass, field

from upramp_model.formats import SAMPLE

from .cosmic_rays import CosmicRays
from .detector import Detector
from .noise import Noise
from .sky import Sky

_CEILING_MARGIN = 6
"""Read-noise sigmas: a full pixel is never read below the ceiling."""


@dataclass(frozen=True, kw_only=True)
class Instrument:
    detector: Detector = field(default_factory=Detector)
    noise: Noise = field(default_factory=Noise)
    sky: Sky = field(default_factory=Sky)
    cosmic_rays: CosmicRays = field(default_factory=CosmicRays)

    @property
    def parts(self) -> tuple[Detector, Noise, Sky, CosmicRays]:
        return self.detector, self.noise, self.sky, self.cosmic_rays

    @property
    def ceiling(self) -> int:
        """The core's `ceiling` for this detector, in DN: just under every pixel's full well."""
        margin = _CEILING_MARGIN * self.noise.total / self.detector.gain
        return min(max(math.floor(self.detector.full_level - margin), 0), SAMPLE.max)

"""What all the flats of a detector say together. Levels are rises above the bias."""

import numpy as np

from upramp_model.formats import Mask

from ..dark_frames.ramps import Pixels
from .common import USABLE
from .dead import answering, lamp_level
from .flat import FILLS, Flat
from .held import LIT
from .layout import FrameLayout
from .shape import ALONE, BOTH, Leftover, Shape
from .shrinkage import shrunk, typical, typical_error

NO_CEILING = "the flats do not saturate, so there is no CEILING; give run a --ceiling"

_FEW = 0.01
"""Of the pixels. If fewer saturate, they say nothing of the others' wells."""
_SHALLOW = 0.001
"""The quantile of the wells that is given to a pixel whose own was not reached."""
_MARGIN = 6
"""Read-noise sigmas that a ceiling stays under the well, at the least."""
_SURE = 5
"""Sigmas."""
_LEAST_SPAN, _LEAST_SPAN_IN_NOISE = 0.1, 200
"""Of the rise that a curve is measured over: as a share of the well, and in read-noise sigmas."""
_GOOD_GAIN = 0.025
"""The most fractional error of a gain that is recorded."""
_HARMLESS = 0.002
"""The share of a full well's signal that an error in the typical curve may cost."""
_NEARLY = 0.75
"""Of a typical ceiling. If the response was measured so far, little is lost by stopping the fit there."""
_FURTHER = 1.1
"""Times the rise that was fitted, which leaves out the end of a flat: how far the response is trusted."""


class Response:
    """`notices` gathers what the user should know."""

    def __init__(
        self, layout: FrameLayout, noise: Pixels, good: Mask, shape: Shape, notices: list[str]
    ) -> None:
        self._shape, self._left = shape, np.zeros((2, 2, FILLS.size - 1))
        self._measured = 0.0
        """The highest rise to which any but a few ramps were fitted."""
        self._layout, self._noise, self._good, self._notices = layout, noise, good, notices
        self._reached, self._weights, self._curves = np.zeros((3, good.size))
        self._full, self._alive = np.zeros((2, good.size), bool)
        self._typical: list[tuple[float, float, str]] = []
        self._usual_noise = float(np.median(noise[good]))
        self._span = 0.0
        """The highest rise to which a flat's typical ramp was fitted."""
        self._gradual = False
        """Some flat took long enough to saturate."""
        self.lit = False
        """Some flat had enough light to be used."""
        self.gains: list[float] = []
        """Electrons for each unit, from the photon noise of each flat that shows it."""
        self.good_gains: list[float] = []
        """Those that are precise enough to record."""

    def add(self, flat: Flat) -> None:
        layout, faint = self._layout, LIT * self._usual_noise
        light = layout.inside(flat.light)
        if lamp_level(light) <= faint:
            self._notices.append(f"{flat.name} shows too little light for a flat, and was not used")
            return
        layout.inside(self._alive)[:] |= answering(light, faint / 3)
        usable = np.minimum(flat.common.usable * flat.top, flat.top - _MARGIN * self._noise)
        # A ramp that stopped short of where another went was held by something other than its well.
        self._full = self._full & (usable * USABLE[0] < self._reached) | flat.full & self._alive
        self._reached = np.fmax(self._reached, usable)
        self._left += flat.left
        self._measured = max(self._measured, flat.common.reach)
        self.lit = True
        if np.isfinite(flat.common.shot_error):
            self.gains.append(1 / flat.common.shot)
        if flat.common.shot_error < _GOOD_GAIN:
            self.good_gains.append(1 / flat.common.shot)
        if flat.common.usable < USABLE[0]:
            self._notices.append(
                f"in {flat.name}, ramps leave the curve above {flat.common.usable:.0%} of their top, "
                "so it was used only that far"
            )
        fitted = self._good & np.isfinite(flat.curve) & (flat.error > 0)
        if (self._good & flat.full & ~fitted).sum() > max(fitted.sum(), _FEW * self._good.sum()):
            self._notices.append(
                f"{flat.name} saturates at once, too soon to show a curve; take it with a fainter lamp"
            )
        else:
            self._gradual = True
        if fitted.any():
            curve, error = flat.curve[fitted].astype(float), flat.error[fitted].astype(float)
            self._weights[fitted] += error**-2
            self._curves[fitted] += curve * error**-2
            self._span = max(self._span, float(np.median(usable[fitted])))
            self._typical.append((typical(curve, error), typical_error(curve, error), flat.name))

    @property
    def _saturating(self) -> bool:
        return bool(self._full[self._good].mean() >= _FEW)

    def dead(self) -> Mask:
        return self._layout.active & ~self._alive & self.lit

    def shallow(self) -> Mask:
        """The few that filled early, if there will be no ceiling to guard them."""
        early = self._reached < np.median(self._reached[self._good])
        return self._full & early & (not self._saturating)

    def ceiling(self) -> Pixels | None:
        if not self._saturating:
            self._notices.append(NO_CEILING)
            return None
        shallowest = np.quantile(self._reached[self._full & self._good], _SHALLOW)
        if count := np.count_nonzero(self._good & self._alive & ~self._full):
            self._notices.append(
                f"{count:,} pixels did not clearly saturate; "
                "each has a ceiling under its highest level, or at the shallowest wells if that is higher"
            )
        ceiling = np.where(self._full, self._reached, np.maximum(self._reached, shallowest))
        return np.minimum(ceiling, self._measured) if self._shape and self._measured_to_the_top else ceiling

    @property
    def _measured_to_the_top(self) -> bool:
        return self._saturating and self._measured > _NEARLY * float(np.median(self._reached[self._good]))

    def reach(self) -> float | None:
        """The rise up to which the response is known, unless the ceilings keep every fit within it."""
        return None if self._measured_to_the_top else _FURTHER * self._measured

    def leftover(self) -> Leftover:
        excess, signal = self._left.swapaxes(0, 1)
        # A bin that few ramps reached shows only their noise.
        enough = signal[1] > _FEW * signal[1].max()
        plain, shaped = excess[:, enough] / signal[:, enough].clip(1e-300)
        errors = {ALONE: plain} | ({BOTH: shaped} if self._shape else {})
        return Leftover((FILLS[1:] + FILLS[:-1])[enough] / 2, errors)

    def curve(self) -> Pixels | None:
        with np.errstate(invalid="ignore", divide="ignore"):
            curve, error = self._curves / self._weights, self._weights**-0.5
        curve[~self._alive] = np.nan
        reach = float(np.median(self._reached[self._good]))
        if not np.isfinite(curve).any() or not self._is_known(curve, error, reach):
            fault = "are too faint or too short" if self._gradual else "saturate too soon"
            self._notices.append(f"the flats {fault} to show a curve, so there is no CURVE")
            return None
        (low, low_error, first), (high, high_error, second) = min(self._typical), max(self._typical)
        if (high - low - _SURE * np.hypot(low_error, high_error)) * reach > _HARMLESS:
            self._notices.append(
                f"{first} gives a typical curve of {low:.3g}, but {second} {high:.3g}; was the lamp steady?"
            )
        if count := np.count_nonzero(self._good & self._alive & np.isnan(curve)):
            self._notices.append(f"{count:,} pixels have too few lit reads, and got the typical curve")
        if known := self.reach():
            self._notices.append(
                f"the curve was measured up to a rise of {known:.5g}; slopes that go beyond will be SUSPECT"
            )
        return shrunk(curve, error)

    def _is_known(self, curve: Pixels, error: Pixels, reach: float) -> bool:
        # Faint ramps bend for other reasons, which would be blown up over a whole well.
        if self._span < max(_LEAST_SPAN * reach, _LEAST_SPAN_IN_NOISE * self._usual_noise):
            return False
        if self._shape:
            return True
        doubt = typical_error(curve, error)
        return abs(typical(curve, error)) > _SURE * doubt or (self._saturating and doubt * reach < _HARMLESS)

"""Notices of data that contradict a run's settings. Each names the flag that would mend it."""

import logging
import math

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from upramp_model import Calibration, Flag, Settings
from upramp_model.formats import SAMPLE, SLOPE, Floats, Integers, Mask

from ..cube import Cube
from ..cube.resets import excerpt_pixels, find_resets, warn_of_resets
from ..cube.robust import sigma
from ..estimators import PROFILES
from ..products.doubts.bias import foreign_bias
from ..products.doubts.evidence import Fit, may_fill
from ..products.doubts.findings import Findings
from ..products.doubts.steps import falling_short, short_last_read
from ..products.reach import Reach, speakers
from ..products.suspect import Suspect, Suspects
from .floor import FloorWatch
from .plan import CALIBRATION, Plan
from .plateau import Plateaus, PlateauWatch, full_wells
from .witness import Witness

log = logging.getLogger(__name__)

_CEILING_MARGIN = 0.97
_LARGE_SHARE = 0.1
_LARGE_SHARE_HIT = 0.3
"""Of the pixels. Cosmic rays can reach a quarter of them in a long exposure."""
_LEAST_PIXELS = 20
"""A share of fewer says nothing of the settings."""
_FAR = 2
"""The factor between a measured read noise and the one in use."""
_LEAST_BENDS = 200
"""Second differences that give the noise to 10%."""
_MOST_EXCERPTS = 16
"""Exposures that are searched for resets and noise."""
_RESTING_READS = 3
_FALL_SIGMAS = 10


class Watch:
    """Sees a batch's reads on their way to the core, and keeps a few frames' worth."""

    def __init__(self, cube: Cube, plan: Plan, settings: Settings, noise: float) -> None:
        self._pixels, self._invert = excerpt_pixels(cube), settings.invert
        self._excerpts = np.empty((settings.detectors, settings.reads, self._pixels.size), np.uint16)
        self.plateaus, self.floor = PlateauWatch(settings, noise), FloorWatch(settings)
        self.witness = Witness(plan, settings, cube.frame_shape, self._pixels)

    def see(self, k: int, samples: NDArray[np.uint16], missing: Mask) -> None:
        self._excerpts[:, k] = samples[:, self._pixels]
        self.plateaus.see(k, samples)
        self.witness.see(k, samples)
        self.floor.see(k, samples, missing if missing.any() else None)

    def excerpt(self, detector: int, flags: NDArray[np.uint8]) -> tuple[Floats, NDArray[np.uint8]]:
        """Rising ramps of shape (reads, pixels), and their flags."""
        ramps = self._excerpts[detector].astype(float)
        return SAMPLE.max - ramps if self._invert else ramps, flags[detector, self._pixels]


class Doubts:
    def __init__(self, cube: Cube, plan: Plan, header: fits.Header) -> None:
        """`header` is the result's."""
        self._cube, self._plan = cube, plan
        self._fit, self._findings = Fit(header), Findings(cube.exposures)
        self._reach = Reach.of(header, cube.frame_shape)
        self._electrons = plan.gain * plan.scale.step
        """In a sample."""
        self._noise = plan.read_noise / self._electrons
        self._plateaus: list[Plateaus] = []
        self._floors: dict[int, list[Integers]] = {}
        """The ramps that each level seems to clip, by their places in the result's flattened planes."""
        self._short: list[Integers] = []
        self._resets: list[int] = []
        self._variances: list[tuple[float, float]] = []
        self._falling: list[bool] = []

    def watch(self, settings: Settings) -> Watch:
        return Watch(self._cube, self._plan, settings, self._noise)

    def take(self, watch: Watch, batch: range, results: NDArray[np.void], missing: Mask) -> None:
        flags = results["flags"]
        for detector, exposure in enumerate(batch):
            self._examine(watch, detector, exposure, results, missing)
        first = batch.start * flags.shape[1]
        plateaus = watch.plateaus.plateaus((flags == 0) & (results["nreads"] == self._fit.reads))
        self._plateaus.append(plateaus._replace(places=first + plateaus.places))
        lit = ~missing & (flags & (Flag.REFERENCE | Flag.NONFUNC).value == 0)
        self._find_clipped(watch.floor, results, lit, first)
        for detector in range(min(len(flags), _MOST_EXCERPTS - len(self._falling))):
            ramps, own = watch.excerpt(detector, flags)
            _, usable = watch.excerpt(detector, lit.view(np.uint8))
            # Outputs that drift would pass for resets, or for ramps that fall.
            self._study(ramps - watch.witness.levels(detector), usable > 0, own & Flag.OVERFLOW.value == 0)

    def _examine(
        self, watch: Watch, detector: int, exposure: int, results: NDArray[np.void], missing: Mask
    ) -> None:
        if calibrated := self._plan.calibrated:
            limit = max(calibrated.registers["reference_limit"], Calibration.reference_limit)
            read = watch.witness.early_read(detector)
            notice = foreign_bias(
                calibrated.encoder,
                read,
                missing[detector].reshape(read.shape),
                exposure,
                limit,
                self._fit.robust,
            )
            self._findings.add(foreign_bias, exposure, notice)
        ramps, _ = watch.excerpt(detector, results["flags"])
        seen = watch.witness.evidence(self._fit, detector, results[detector], ramps)
        if short_last_read in self._findings.examine(exposure, seen) and seen.ends is not None:
            bright = np.flatnonzero(may_fill(seen.slope_raw, seen.flags, seen.nreads, self._fit))
            self._short.append(exposure * seen.flags.size + bright[falling_short(seen.ends, self._fit)])

    def _find_clipped(self, floor: FloorWatch, results: NDArray[np.void], lit: Mask, first: int) -> None:
        plan = self._plan
        if plan.options.floor is not None:
            return
        clipped = lit & (floor.reads_there > 0)
        if abs(plan.input_level(floor.level)) > plan.scale.step / 2:
            # Some pixel is always lowest. It was clipped if it rests there although it has a slope.
            steep = np.abs(results["slope"][clipped] * SLOPE.lsb) >= max(self._noise / 2, 1)
            resting = floor.reads_there[clipped] >= _RESTING_READS
            clipped[clipped] = steep & resting & (results["flags"][clipped] == 0)
        if clipped.any():
            self._floors.setdefault(floor.level, []).append(first + np.flatnonzero(clipped))

    def _study(self, ramps: Floats, lit: Mask, unsaturated: Mask) -> None:
        skip = self._plan.settings.skip
        self._resets = self._resets or find_resets(ramps[:, lit], skip)
        steps = np.diff(ramps[skip:], axis=0)
        rates = np.median(steps, axis=0)
        falling = rates[lit] * len(steps) < -_FALL_SIGMAS * max(self._noise, 1)
        self._falling.append(falling.size >= _LEAST_PIXELS and falling.mean() > 0.5)

        bends, usable = np.diff(steps, axis=0), lit & unsaturated
        if self._plan.calibrated:
            # Neighbours share the drifts that the reference pixels take out.
            left, right = slice(0, -1, 2), slice(1, None, 2)
            bends, usable = (bends[:, left] - bends[:, right]) / math.sqrt(2), usable[left] & usable[right]
            rates = (rates[left] + rates[right]) / 2
        if np.count_nonzero(usable) * len(bends) >= _LEAST_BENDS:
            bends = bends[:, usable]
            variance = np.square(bends[np.abs(bends) <= 4 * (sigma(bends) + 1)]).mean()
            self._variances.append((variance / 6, abs(np.median(rates[usable])) / self._electrons / 3))

    def suspects(self, flags: NDArray[np.uint8]) -> Suspects:
        """The pixels that the notices of full wells and of the floor count."""
        suspect = np.zeros(flags.shape, np.uint16)
        if self._resets:
            return suspect
        flat = np.concatenate([each.places for each in self._plateaus])[full_wells(self._plateaus)[1]]
        clipped = self._floors[min(self._floors)] if self._floors else []
        for cause, parts in (Suspect.FILLED, [flat, *self._short]), (Suspect.CLIPPED, clipped):
            for places in parts:
                suspect.flat[places] |= np.uint16(cause)
        return suspect

    def warn(self, flags: NDArray[np.uint8]) -> None:
        """Resets would set off the other notices too, and point to the wrong flag."""
        if self._resets:
            warn_of_resets(self._cube, self._resets)
            return
        self._findings.warn()
        self._warn_of_plateaus()
        if self._floors:
            level = min(self._floors)
            shown = self._plan.input_level(level)
            shown = 0 if abs(shown) <= self._plan.scale.step / 2 else shown
            log.warning(
                f"the converter's floor seems to clip {sum(map(len, self._floors[level])):,} of the ramps, "
                f"so their slopes may be wrong; try --floor {shown:.7g}"
            )
        if all(self._falling):
            remedy = "leave --invert out" if self._plan.settings.invert else "give --invert"
            log.warning(f"most slopes are negative; if the pixels were lit, {remedy}")
        self._warn_of_noise()
        self._warn_of_flags(flags)

    def _warn_of_plateaus(self) -> None:
        plan, (levels, full) = self._plan, full_wells(self._plateaus)
        if (levels := levels[full]).size:
            ceiling = plan.input_level(_CEILING_MARGIN * np.percentile(levels, 5))
            shown = math.floor(ceiling) if plan.scale.identity else f"{ceiling:.6g}"
            log.warning(
                f"{levels.size} unflagged ramps flatten out below the ceiling, near "
                f"{plan.input_level(np.median(levels)):.6g}, so their slopes are too low; "
                f"try --ceiling {shown}"
            )

    def _warn_of_noise(self) -> None:
        if not self._variances:
            return
        # In samples squared: all that is seen, and the part of it that is due to photons.
        seen, photons = np.median(self._variances, axis=0)
        given = self._noise**2
        # Data with no more than rounding noise are made up, and have no read noise to compare.
        if seen > 0.25 and not given / _FAR**2 <= seen <= (given + photons + 0.25) * _FAR**2:
            plan = self._plan
            measured = math.sqrt(seen - photons if seen > 2 * photons else seen) * self._electrons
            remedy = f"try --read-noise {measured:.3g}, or check --gain"
            if plan.origins["read_noise"] == CALIBRATION:
                remedy = "check --calibration"
            log.warning(
                f"the read noise measures about {measured:.3g} e-, but {plan.read_noise:.3g} e- was used "
                f"({plan.origins['read_noise']}); {remedy}"
            )

    def _warn_of_flags(self, flags: NDArray[np.uint8]) -> None:
        if self._reach:
            # A pixel that is full at once leaves its neighbours no reads to fit.
            starved = self._reach.hearing(speakers(flags, Flag.OVERFLOW)) & (flags == Flag.SUR_ERROR)
            flags = np.where(starved, 0, flags)
        flags = flags[flags & Flag.REFERENCE.value == 0]
        strictness = PROFILES[self._plan.build.estimator].threshold_flag
        remedies = {
            Flag.NONFUNC: "check --calibration",
            Flag.OVERFLOW: "unless they are saturated, check --ceiling, --saturation and --floor",
            Flag.TRANSIENT: f"unless they were hit, check --read-noise, --gain, --skip and {strictness}",
            Flag.SUR_ERROR: "if only their first reads are undefined, raise --skip",
        }
        for flag, remedy in remedies.items():
            flagged = flags & flag.value != 0
            count = np.count_nonzero(flagged)
            share = _LARGE_SHARE_HIT if flag is Flag.TRANSIENT else _LARGE_SHARE
            if count >= max(_LEAST_PIXELS, share * flags.size):
                log.warning(f"{count / flags.size:.0%} of the pixels have {flag.name}; {remedy}")
                # What explains them is not said again.
                flags = np.where(flagged, 0, flags)

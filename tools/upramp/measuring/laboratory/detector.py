"""The measurements of one detector, in the order in which they need one another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from upramp_model import UprampError
from upramp_model.formats import Mask

from ...products.calibration.unfit import UNFIT
from ..dark_frames.bad_pixels import Fault, survey
from ..dark_frames.ramps import Dark, Pixels
from .bias import first_level
from .common import measure_common
from .dead import lamp_level
from .exposures import ReadCorrector, name_of, read_times, rising
from .flat import measure_flat
from .held import LIT
from .layout import FrameLayout
from .lit_ramps import LEAST_WELL
from .mistakes import mistakes
from .noise import measure_noise, rough_noise
from .response import Response
from .shape import Evidence, Leftover, Shape
from .telegraph import find_telegraph

SHALLOW, LISTED = 16, 64
FAULTS = {str(fault.name): fault.value for fault in Fault} | {
    "SHALLOW": SHALLOW,
    "UNFIT": UNFIT,
    "LISTED": LISTED,
}
"""The bits of BAD."""
NO_FLATS = "without lit flats there is no CEILING or CURVE, and dead pixels may be missed"

_NOISIEST = 5
"""Times the usual noise. Up to here a pixel is given a noise of its own, and is not called bad for it."""
_NOISIEST_REFERENCE = 2
"""The same for a reference pixel, whose noise reaches others."""
_ROUGH_NOISE = 0.2
"""An error in a pixel's own noise that is worth a notice."""
_WELL = 5000
"""Read-noise sigmas of a rough well, which keeps the powers of a rise near 1."""


@dataclass
class MeasuredDetector:
    """Planes are flat, and in the cube's unit with the sign that makes ramps rise. None is not measured."""

    bad: NDArray[np.uint8]
    whole: bool = True
    """The cube holds whole numbers."""
    bias: Pixels | None = None
    noise: Pixels | None = None
    telegraph: Mask | None = None
    ceiling: Pixels | None = None
    curve: Pixels | None = None
    shape: Shape | None = None
    reach: Pixels | None = None
    """The rise up to which the curve and the shape are known."""
    leftover: Leftover | None = None
    mismatch: tuple[float, ...] | None = None
    """The largest fractional error against a file's polynomials: the median, and the 99th centile."""
    gain: float | None = None
    """From the flats' photon noise, if they give it precisely."""
    notices: list[str] = field(default_factory=list)


def reads_to_do(darks: Sequence[Dark], flats: Sequence[Dark], layout: FrameLayout) -> int:
    """How often `measure_detector` ticks."""
    passes = 5 if layout.readout.has_references else 3
    held = sum(exposure.cube.reads for exposure in (*darks, *flats, *flats))
    return passes * sum(len(dark.seconds) for dark in darks) + held


def measure_detector(
    darks: Sequence[Dark], flats: Sequence[Dark], layout: FrameLayout, tick: Callable[[], object]
) -> MeasuredDetector:
    if not darks:
        return MeasuredDetector(np.zeros(layout.active.size, np.uint8))
    if sum(len(dark.seconds) for dark in darks) < 2:
        raise UprampError("two reads cannot tell noise from dark current; give more reads or more darks")
    notices = mistakes(darks, flats, layout)
    try:
        found = _measure(darks, flats, layout, tick)
    except UprampError as error:
        # A refusal is all that the user sees, and a mistaken input is then its likelier cause.
        raise UprampError(f"{notices[0]} (stopped because {error})") if notices else error from None
    found.notices[:0] = notices
    return found


def _measure(
    darks: Sequence[Dark], flats: Sequence[Dark], layout: FrameLayout, tick: Callable[[], object]
) -> MeasuredDetector:
    found, corrector = _from_darks(darks, layout, tick)
    good = layout.active & (found.bad == 0)
    if not good.any():
        raise UprampError(f"{darks[0].cube.name} has no good pixels")
    bias, noise = found.bias, found.noise
    assert bias is not None and noise is not None
    usual, commons = _median(noise, good), []
    for flat in flats:
        found.notices += _check_flat(flat, bias, usual, layout)
        commons.append(
            measure_common(corrector(flat), bias, noise, good, 1 / abs(flat.gain), _WELL * usual, tick)
        )
    evidence = sum((common.evidence for common in commons), Evidence.none())
    shape = evidence.shape(_WELL * usual, max((common.reach for common in commons), default=0), usual)
    response = Response(layout, noise, good, shape, found.notices)
    for flat, common in zip(flats, commons, strict=True):
        response.add(measure_flat(corrector(flat), bias, noise, good, common, shape, tick))
    if not response.lit:
        found.notices.append(NO_FLATS)
        return found
    dead = response.dead()
    found.bad[dead] |= Fault.DEAD.value
    found.bad[response.shallow()] |= SHALLOW
    found.notices += layout.doubts(dead)
    if (ceiling := response.ceiling()) is not None:
        found.ceiling = bias + ceiling
    found.curve = response.curve()
    if found.curve is not None:
        found.shape, found.leftover = shape, response.leftover()
        if reach := response.reach():
            found.reach = np.full(bias.size, reach)
    if response.good_gains:
        found.gain = float(np.median(response.good_gains))
    if response.gains:
        stated, seen = abs(flats[0].gain), float(np.median(response.gains))
        if not 0.75 < seen / stated < 1.33:
            found.notices.append(f"the flats' photon noise suggests a gain of {seen:.3g}, not {stated:g}")
    return found


def _check_flat(flat: Dark, bias: Pixels, noise: float, layout: FrameLayout) -> list[str]:
    """From its first and last reads, with no correction. Gives notices for what it does not refuse."""
    name, bright, last = name_of(flat), LEAST_WELL * noise, rising(flat, flat.cube.reads - 1)
    rise, climb = last - bias, last - rising(flat, flat.skip)
    up, down = (lamp_level(sign * layout.inside(rise)) for sign in (1, -1))
    if down > max(up, bright):
        raise UprampError(f"the ramps of {name} run the wrong way; check --invert")
    # The darks may be of a day with another offset, so the bias serves only if the flat is full at once.
    if (lamp := lamp_level(layout.inside(climb))) > LIT * noise:
        rise, up = climb, lamp
    if up > 2 * bright:
        layout.check_border_is_dark(rise, name)
    return layout.light_in_border(rise, float(np.clip(up / 2, LIT * noise, bright)), name)


def _from_darks(
    darks: Sequence[Dark], layout: FrameLayout, tick: Callable[[], object]
) -> tuple[MeasuredDetector, ReadCorrector]:
    level, active = first_level(darks), layout.active
    bad = np.where(np.isfinite(level), 0, Fault.UNDEFINED.value).astype(np.uint8)
    corrector = ReadCorrector.suiting(darks[0], layout, level)
    if layout.readout.has_references:
        border = [corrector(dark, ~active) for dark in darks]
        rough = rough_noise(border, tick)
        allowance = (rough / (np.median(rough) or 1)).clip(1, _NOISIEST_REFERENCE)
        bad[~active] |= survey(border, tick, allowance).faults
        corrector = replace(corrector, left_out=(bad > 0) & ~active)
    corrected = [corrector(dark) for dark in darks]
    rough = rough_noise(corrected, tick)
    quiet = measure_noise(corrected, rough, (active, ~active), abs(darks[0].gain), tick)
    if not (usual := _median(quiet.noise, active)) > 0:
        raise UprampError(f"{darks[0].cube.name} shows no read noise to measure")
    allowance = np.nan_to_num(quiet.noise[active] / usual).clip(1, _NOISIEST)
    bad[active] |= survey([corrector(dark, active) for dark in darks], tick, allowance).faults
    # Whole numbers that hardly ever change would make a step of 1 look large.
    noise = np.maximum(quiet.noise, corrector.whole / 2)
    searched = active & (bad & ~np.uint8(Fault.HOT | Fault.NOISY) == 0)
    telegraph = find_telegraph(corrected, noise, searched, tick)
    bad[telegraph.returning] = 0

    onset = np.mean([read_times(dark)[dark.skip] for dark in darks])
    found = MeasuredDetector(bad, corrector.whole, level - active * quiet.current * onset, quiet.noise)
    found.telegraph = telegraph.marked
    if quiet.error > _ROUGH_NOISE:
        found.notices.append(
            f"the darks give a pixel's own noise only to {quiet.error:.0%}, so most are nearly typical"
        )
    if (fall := -_median(quiet.current, active) * sum(darks[0].seconds)) > LEAST_WELL * usual:
        found.notices.append(
            f"a typical pixel falls by {fall:.4g} in a dark; check --invert, and for light in the darks"
        )
    found.notices += layout.faults_in_border(bad > 0, bad & Fault.HOT.value > 0)
    return found, corrector


def _median(plane: Pixels, among: Mask) -> float:
    values = plane[among & np.isfinite(plane)]
    return float(np.median(values)) if values.size else np.nan

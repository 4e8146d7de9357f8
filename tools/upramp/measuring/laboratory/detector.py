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
from .dead import lamp_level
from .exposures import ReadCorrector, name_of, read_times, rising
from .flat import LIT, measure_flat
from .layout import FrameLayout
from .lit_ramps import LEAST_WELL
from .mistakes import mistakes
from .noise import measure_noise, rough_noise
from .response import Response

SHALLOW = 16
FAULTS = {str(fault.name): fault.value for fault in Fault} | {"SHALLOW": SHALLOW, "UNFIT": UNFIT}
"""The bits of BAD."""

_NOISIEST = 5
"""Times the usual noise. Up to here a pixel is given a noise of its own, and is not called bad for it."""
_NOISIEST_REFERENCE = 2
"""The same for a reference pixel, whose noise reaches others."""
_ROUGH_NOISE = 0.2
"""An error in a pixel's own noise that is worth a notice."""


@dataclass
class MeasuredDetector:
    """Planes are flat, and in the cube's unit with the sign that makes ramps rise. None is not measured."""

    bias: Pixels
    noise: Pixels
    bad: NDArray[np.uint8]
    whole: bool
    """The cube holds whole numbers."""
    ceiling: Pixels | None = None
    curve: Pixels | None = None
    gain: float | None = None
    """From the flats' photon noise, if they give it precisely."""
    notices: list[str] = field(default_factory=list)


def reads_to_do(darks: Sequence[Dark], flats: Sequence[Dark], layout: FrameLayout) -> int:
    """How often `measure_detector` ticks."""
    passes = 5 if layout.border else 3
    return passes * sum(len(dark.seconds) for dark in darks) + sum(flat.cube.reads for flat in flats)


def measure_detector(
    darks: Sequence[Dark], flats: Sequence[Dark], layout: FrameLayout, tick: Callable[[], object]
) -> MeasuredDetector:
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
    response = Response(layout, found.noise, good, found.notices)
    for flat in flats:
        found.notices += _check_flat(flat, found.bias, _median(found.noise, good), layout)
        response.add(measure_flat(corrector(flat), found.bias, found.noise, good, abs(flat.gain), tick))
    if not response.lit:
        found.notices.append("without lit flats there is no CEILING or CURVE, and dead pixels may be missed")
        return found
    dead = response.dead()
    found.bad[dead] |= Fault.DEAD.value
    found.bad[response.shallow()] |= SHALLOW
    found.notices += layout.doubts(dead)
    if (ceiling := response.ceiling()) is not None:
        found.ceiling = found.bias + ceiling
    found.curve = response.curve()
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
    if layout.border:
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

    onset = np.mean([read_times(dark)[dark.skip] for dark in darks])
    found = MeasuredDetector(level - active * quiet.current * onset, quiet.noise, bad, corrector.whole)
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

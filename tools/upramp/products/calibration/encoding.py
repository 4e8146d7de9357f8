"""From maps in the cube's unit to calibration words in the order of the stream."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from upramp_model import Correction, UprampError, Window
from upramp_model.blocks import for_each_block
from upramp_model.calibration.formats import (
    BIAS_STEP_BITS,
    CEILING_STEP_BITS,
    CURVE,
    USUAL_NOISE,
    VARIANCES,
)
from upramp_model.calibration.words import WORD, Words, make_words
from upramp_model.formats import ROUNDING_VARIANCE, SAMPLE, VARIANCE, Floats, Integers, Mask

from ...cube.scale import Scale
from .maps import Maps

log = logging.getLogger(__name__)

_LEAST_CEILING = 2 << CEILING_STEP_BITS
_LEAST_NOISE = 1 / 4
"""Of the median, which is also the least that a calibration word holds."""
_ALL = slice(None)


class Misfit(NamedTuple):
    """Pixels whose value in one plane no word can hold."""

    pixels: Mask
    allowed: str


def typical_noise(maps: Maps) -> float | None:
    """The median READ_NOISE of the sound active pixels."""
    if "READ_NOISE" not in maps.planes:
        return None
    noise = maps.planes["READ_NOISE"]
    sound = maps.active(noise.shape[-2:]) & np.isfinite(noise) & (noise >= 0)
    noise, sound = np.broadcast_arrays(noise, sound & (maps.planes.get("BAD", 0) == 0))
    return float(np.median(noise[sound])) if sound.any() else None


def too_quiet(maps: Maps) -> Mask | None:
    """Where READ_NOISE is too low to be believed. None if that is nowhere."""
    if not (typical := typical_noise(maps)):
        return None
    quiet = maps.planes["READ_NOISE"] < _LEAST_NOISE * typical
    return quiet if quiet.any() else None


def levels_are_inverted(maps: Maps, invert: bool) -> bool:
    """Whether the maps of a falling ramp hold 65535 minus its values, as `--ceiling` does, and not its own.

    The ceiling lies on the side of the bias that charge moves towards, so the maps show which.
    """
    if not {"BIAS", "CEILING"} <= maps.planes.keys():
        return False
    bias, ceiling = maps.planes["BIAS"], maps.planes["CEILING"]
    falling = np.count_nonzero(ceiling < bias) > np.count_nonzero(ceiling > bias)
    if falling and not invert:
        raise UprampError(f"CEILING is below BIAS in {maps.name}; if charge lowers the level, give --invert")
    return invert and not falling


@dataclass(frozen=True, kw_only=True)
class Encoder:
    """Makes the words of `maps`, which must fit the frame."""

    maps: Maps
    frame_shape: tuple[int, int]
    read_noise: float
    """In the cube's unit: what the transient test is set for."""
    scale: Scale
    invert: bool = False
    window: tuple[int, int] | None = None
    """The x and y of its corner."""

    @cached_property
    def order(self) -> Integers:
        return self.maps.readout.order(self.frame_shape)

    @property
    def corrections(self) -> Correction:
        """Those that the maps allow."""
        planes, found = self.maps.planes, Correction.MASK
        if self.maps.readout.has_references and "BIAS" in planes:
            found |= Correction.OFFSET | Correction.DRIFT
        if self.maps.response:
            found |= Correction.LINEARITY
        needs = {"CEILING": Correction.CEILING, "CURVE": Correction.LINEARITY, "READ_NOISE": Correction.NOISE}
        return found | sum(needs[name] for name in needs.keys() & planes.keys())

    @cached_property
    def _inverted(self) -> bool:
        return levels_are_inverted(self.maps, self.invert)

    def level(self, name: str, detector: int, rows: slice = _ALL) -> Floats | None:
        """BIAS or CEILING as the core sees it: in samples, and rising with charge."""
        if (plane := self.maps.plane(name, detector)) is None:
            return None
        values = SAMPLE.max - plane[rows].astype(float) if self._inverted else plane[rows].astype(float)
        samples = (values - self.scale.offset) / self.scale.step
        return SAMPLE.max - samples if self.invert else samples

    def _values(self, detector: int, rows: slice) -> dict[str, Floats]:
        """In samples. The noise is a variance over the usual one."""
        shape = len(range(self.frame_shape[0])[rows]), self.frame_shape[1]

        def plane(name: str, otherwise: float) -> Floats:
            found = self.maps.plane(name, detector)
            return np.full(shape, otherwise) if found is None else found[rows].astype(float)

        def variance(noise: Any) -> Floats:
            return np.maximum((noise / self.scale.step) ** 2, ROUNDING_VARIANCE)

        bias, ceiling = (self.level(name, detector, rows) for name in ("BIAS", "CEILING"))
        noise = plane("READ_NOISE", self.read_noise)
        return {
            "BIAS": np.zeros(shape) if bias is None else np.rint(bias),
            "CEILING": np.full(shape, np.inf) if ceiling is None else np.ceil(ceiling),
            "CURVE": np.rint(plane("CURVE", 0.0) * self.scale.step / CURVE.lsb),
            "READ_NOISE": np.where(noise < 0, -1, variance(noise) / variance(self.read_noise)),
        }

    def misfits(self, detector: int) -> dict[str, Misfit]:
        """By plane. Bad pixels have none, and reference pixels only of the bias."""
        with np.errstate(all="ignore"):
            values = self._values(detector, _ALL)
        sound = ~self.maps.bad(detector, self.frame_shape)
        return self._misfits(values, sound, sound & self.maps.active(self.frame_shape))

    def _misfits(self, values: dict[str, Floats], sound: Mask, active: Mask) -> dict[str, Misfit]:
        def outside(name: str, least: float, most: float) -> Mask:
            return (values[name] < least) | (values[name] > most)

        def span(least: int) -> str:
            ends = np.array([SAMPLE.max - least, 0] if self.invert else [least, SAMPLE.max])
            ends = self.scale.offset + self.scale.step * ends
            return "from {:g} to {:g}".format(*sorted(SAMPLE.max - ends if self._inverted else ends))

        # A pixel need never saturate, and the samples of mapped data stop short of a converter's.
        unreachable = np.isposinf(values["CEILING"]) | (not self.scale.identity)
        top = np.where(unreachable, np.inf, SAMPLE.max + 1)
        curve, noisiest = CURVE.lsb / self.scale.step, max(VARIANCES) * VARIANCE.lsb
        return {
            "BIAS": Misfit(sound & outside("BIAS", 0, SAMPLE.max), span(0)),
            "CEILING": Misfit(
                active & ((values["CEILING"] < _LEAST_CEILING) | (values["CEILING"] > top)),
                span(_LEAST_CEILING),
            ),
            "CURVE": Misfit(
                active & outside("CURVE", CURVE.min, CURVE.max),
                f"from {CURVE.min * curve:.3g} to {CURVE.max * curve:.3g}",
            ),
            "READ_NOISE": Misfit(
                active & outside("READ_NOISE", 0, noisiest),
                f"from 0 to {noisiest**0.5:.0f} times the typical read noise of {self.read_noise:.4g}",
            ),
        }

    def _refuse_misfits(self, detector: int) -> None:
        for name, (pixels, allowed) in self.misfits(detector).items():
            for y, x in np.argwhere(pixels)[:1]:
                plane = self.maps.planes[name]
                place = f"x = {x}, y = {y}" + f" of detector {detector}" * (plane.ndim > 2)
                found = plane.reshape(-1, *self.frame_shape)
                others = np.count_nonzero(pixels) - 1
                raise UprampError(
                    f"{name} in {self.maps.name} is {found[detector % len(found), y, x]:g} at pixel {place}"
                    f"{f' (and out of range at {others:,} more)' * bool(others)}; the core takes {allowed}, "
                    "so mend the value or mark the pixel in BAD"
                )

    def _roles(self, bad: Mask) -> Integers:
        maps = self.maps
        if Correction.OFFSET in self.corrections and bad.any():
            lanes = maps.readout.uses(self.frame_shape, maps.lanes)[0]
            for lane in [n for n, pixels in enumerate(lanes) if pixels.size and bad.flat[pixels].all()][:1]:
                which = "every second column of " * (maps.lanes > maps.readout.outputs)
                log.warning(
                    f"{maps.name} marks all the first rows' reference pixels of {which}output "
                    f"{lane % maps.readout.outputs} bad, so its offset is not corrected"
                )
        return maps.readout.roles(bad, maps.lanes)

    def words(self, detector: int) -> Words:
        """In the order of the stream."""
        return self._frame(detector).take(self.order)

    def response(self, detectors: Sequence[int]) -> Integers | None:
        """The core's tables of remainders."""
        if not (remainder := self.maps.response):
            return None
        return np.array([remainder.entries(n, self.scale.step, self.maps.name) for n in detectors])

    def window_words(self, detector: int) -> Words:
        """In the window's rows and columns."""
        return self._frame(detector)[self._window]

    @property
    def _window(self) -> tuple[slice, slice]:
        if self.window is None:
            return slice(0), slice(0)
        x, y = self.window
        return slice(y, y + Window.ROWS), slice(x, x + Window.COLUMNS)

    def _frame(self, detector: int) -> Words:
        bad, active = self.maps.bad(detector, self.frame_shape), self.maps.active(self.frame_shape)
        roles, window, words = self._roles(bad), np.zeros_like(active), np.empty(self.frame_shape, np.uint32)
        window[self._window] = True

        def encode(rows: slice) -> bool:
            with np.errstate(all="ignore"):
                values = self._values(detector, rows)
            misfits = self._misfits(values, ~bad[rows], ~bad[rows] & active[rows])
            if fits := not any(misfit.pixels.any() for misfit in misfits.values()):
                words[rows] = _words(values, roles[rows], window[rows])
            return fits

        if not all(for_each_block(encode, *self.frame_shape)):
            self._refuse_misfits(detector)
        return words


def _words(values: dict[str, Floats], roles: Integers, window: Mask) -> Words:
    with np.errstate(all="ignore"):
        ceiling = values["CEILING"]
        steps = np.where(ceiling < SAMPLE.max, np.floor(ceiling / 2**CEILING_STEP_BITS), np.inf)
        noise = USUAL_NOISE + np.rint(2 * np.log2(values["READ_NOISE"]))
    bias = np.fmax(values["BIAS"], 0).clip(0, SAMPLE.max).astype(np.int32)

    def choose(name: str, own: Floats, special: NDArray[Any] | int) -> NDArray[Any]:
        """A value at the end of a field's range may round past it. Less noise is taken for the least."""
        return np.where(roles, special, own.clip(WORD[name].min, WORD[name].max)).astype(np.int16)

    return make_words(
        bias=choose("bias", np.rint(bias / 2**BIAS_STEP_BITS), bias >> BIAS_STEP_BITS),
        ceiling=choose("ceiling", steps - 1, 0),
        curve=choose("curve", values["CURVE"], bias & 2**BIAS_STEP_BITS - 1),
        noise=choose("noise", noise, roles),
        window=window,
    )

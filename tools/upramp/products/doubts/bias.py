"""The check that a calibration is this detector's: an early read shows the pattern of its BIAS."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from upramp_model.formats import SAMPLE, Floats, Mask

from ..calibration.encoding import Encoder
from .evidence import some, spread

_MOST_STRAYS = 0.2
"""Of the pixels: more, far from their bias in the first read, show a file that is not this detector's."""
_LEAST_PIXELS = 64
_RESET_NOISE = 10
"""In read noises. A BIAS that varies less may hold only the reset noise of the darks that it came from."""
_MOST_RISE = SAMPLE.max // 4
"""A pixel that has risen more may be full, and no longer show its bias."""
_MOST_OTHERS = 16
"""Detectors that are tried in the place of one that does not match."""


def _unevenness(levels: Floats, sound: Mask, outputs: int) -> Floats:
    """The spread between neighbours, which a scene hardly adds to, and the spread within each output."""
    strips = levels.reshape(len(levels), outputs, -1)
    within = (strips - np.median(strips, axis=(0, 2), keepdims=True)).reshape(levels.shape)
    between = np.diff(levels, axis=1)[sound[:, 1:] & sound[:, :-1]] / np.sqrt(2)
    # No spread is known to better than a sample.
    return np.hypot([spread(between), spread(within[sound])], 1)


def _slips(encoder: Encoder, bias: Floats, detector: int) -> Iterator[tuple[Floats, str]]:
    """What the BIAS would be after each usual mistake was undone, and the words for that."""
    turn = "turn all its planes as the frames are"
    yield bias[::-1], f"its BIAS upside down; {turn}"
    yield bias[:, ::-1], f"its BIAS mirrored from left to right; {turn}"
    yield bias[::-1, ::-1], f"its BIAS turned by 180 degrees; {turn}"
    if bias.shape == bias.T.shape:
        yield bias.T, f"its BIAS with rows and columns exchanged; {turn}"
    for other in range(min(encoder.maps.detectors, _MOST_OTHERS)):
        if other != detector and (level := encoder.level("BIAS", other)) is not None:
            yield level, f"the BIAS of its detector {other}; put the detectors in the cube's order"


def _other_pattern(encoder: Encoder, read: Floats, bias: Floats, sound: Mask, detector: int) -> str | None:
    maps, readout = encoder.maps, encoder.maps.readout
    outputs = readout.outputs if readout.places is None else 1

    def rows_of(plane: NDArray[Any]) -> NDArray[Any]:
        turned = readout.turned(plane)
        return turned[some(len(turned))]

    read, sound = rows_of(read), rows_of(sound)
    if (count := np.count_nonzero(sound[:, 1:] & sound[:, :-1])) < _LEAST_PIXELS:
        return None

    def left_by(plane: Floats) -> Floats:
        return _unevenness(read - np.nan_to_num(rows_of(plane)), sound, outputs)

    own, left = _unevenness(read, sound, outputs), left_by(bias)
    if (left < own / 2).all():
        return None
    chance = np.exp(5 / np.sqrt(count))
    gain, slip = max(
        ((left / left_by(plane)).max(), words) for plane, words in _slips(encoder, bias, detector)
    )
    if gain > 1.25 * chance**2:
        return f"the frames do not match {maps.name}, but they match {slip}"
    pattern = _unevenness(np.nan_to_num(rows_of(bias)), sound, outputs)[0]
    # The right BIAS makes a read smoother, and any other makes it rougher.
    if left[0] > 1.1 * chance * own[0] and pattern > _RESET_NOISE * encoder.read_noise / encoder.scale.step:
        return (
            f"the frames do not show the pattern of the BIAS in {maps.name}; "
            "check that --calibration is this detector's, and this subarray's"
        )
    return None


def foreign_bias(
    encoder: Encoder, read: NDArray[np.uint16], missing: Mask, detector: int, limit: int, robust: bool
) -> str | None:
    """`read` is an early frame. No pixel may be `limit` below its bias, nor a reference so far above it.

    With `robust` references, that is after the level of its lane is taken off.
    """
    maps = encoder.maps
    if (bias := encoder.level("BIAS", detector)) is None:
        return None
    sound, active = ~maps.bad(detector, bias.shape) & ~missing, maps.active(bias.shape)
    rise = read - bias
    if notice := _other_pattern(
        encoder, read.astype(np.float32), bias, sound & (rise < _MOST_RISE), detector
    ):
        return notice
    if robust:
        lanes = maps.readout.uses(bias.shape, maps.lanes)[0]
        found = (rise.flat[pixels[sound.flat[pixels]]] for pixels in lanes)
        levels = np.array([np.median(own) if own.size else 0 for own in found])
        rise -= levels[maps.readout.lane_of(bias.shape, maps.lanes)].reshape(bias.shape)
    for kind, far, pixels in ("reference", abs(rise) > limit, ~active), ("active", rise < -limit, active):
        count, total = np.count_nonzero(far & sound & pixels), np.count_nonzero(sound & pixels)
        if count > _MOST_STRAYS * total:
            return (
                f"{count / total:.0%} of the {kind} pixels begin far from their BIAS in {maps.name}; "
                "check that --calibration is this detector's"
                + ", and that they see no light"
                * (kind == "reference")
            )
    return None

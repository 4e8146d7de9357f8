"""Exposures that are not what they were given as: lit or padded darks, and those of another detector.

Each exposure is judged alone, from a sample of its pixels, before any is pooled with the others.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from upramp_model.formats import Integers

from ..dark_frames.ramps import Dark, Pixels, centre_and_noise
from .dead import lamp_level
from .exposures import name_of, read_times, rising
from .held import LIT
from .layout import FrameLayout
from .lit_ramps import LEAST_WELL, LitRamps

_RAMPS, _BLOCKS = 1024, 4096
"""The most that are sampled: whole ramps, and blocks of 2 x 2 biases."""
_ROUNDING = 12**-0.5
"""The least noise of whole numbers."""
_FILLED = 500
"""Read-noise sigmas of a level that neither a reset's anomaly nor an offset's drift explains."""
_RESET_NOISE = 8
"""Read-noise sigmas. A pattern of up to this may be the reset's noise, which no two exposures share."""
_SHARED = 0.75
"""Of the variance of a bias pattern: the least that two exposures of one detector have in common."""
_SURE = 5
"""Sigmas."""
_NAMED = 3


class _Glance(NamedTuple):
    """In the cube's unit."""

    name: str
    noise: float
    """Of one read, with any photon noise."""
    light: float
    """The rise of the brighter pixels in the reads that are used, without hits."""
    border_light: float
    early_light: float
    """The rise in the reads that are skipped."""
    start: float
    """The level of the brighter pixels at the first read, above the border's."""
    padded: bool
    """The border never changes, though the other pixels do."""
    pattern: Pixels


def _spread_over(choices: Integers, most: int) -> Integers:
    """The same for every exposure. Even steps could fall in a single column."""
    return np.random.default_rng(0).choice(choices, min(most, choices.size), replace=False)


def _median(values: Pixels) -> float:
    return centre_and_noise(values)[0]


class _Sample:
    def __init__(self, layout: FrameLayout) -> None:
        self._inside, self._border = (
            _spread_over(np.flatnonzero(mask), _RAMPS) for mask in (layout.active, ~layout.active)
        )
        columns = layout.shape[1]
        corners = np.arange(layout.active.size).reshape(layout.shape)[:-1:2, :-1:2].ravel()
        self._blocks = _spread_over(corners, _BLOCKS) + np.array([[0], [columns + 1], [1], [columns]])

    def _pattern(self, levels: Pixels) -> Pixels:
        """One diagonal of each block less the other. What rows, columns or outputs share drops out."""
        pattern = (levels[0] + levels[1] - levels[2] - levels[3]).astype(float) / 2
        centre, spread = centre_and_noise(pattern)
        return (pattern - centre).clip(-4 * spread, 4 * spread)

    def start(self, first: Pixels) -> float:
        return lamp_level(first[self._inside] - _median(first[self._border]))

    def dark(self, dark: Dark) -> _Glance:
        pixels, count = np.concatenate([self._inside, self._border]), self._inside.size
        reads = np.array([rising(dark, k)[pixels] for k in range(dark.cube.reads)], float)
        used, first = reads[dark.skip :], rising(dark, 0)
        # A second difference holds none of a pixel's light, which may be unlike its neighbours'.
        order = min(2, len(used) - 1)
        steps = np.diff(used, order, axis=0)
        noise = centre_and_noise(steps.ravel())[1] / np.sqrt(2 if order == 1 else 6)
        noise = max(noise, _ROUNDING * np.array_equal(reads, np.rint(reads), equal_nan=True))
        rise = used - used[0]
        climb = LitRamps(rise, read_times(dark)[dark.skip :, None], np.full(pixels.size, noise), 0).climb()
        # A dark pixel that is hit also rises and stops, but in one step, so the second highest tells.
        second = np.sort(np.nan_to_num(np.diff(rise, axis=0)), axis=0)[-order]
        light = np.where(climb.full & (second > LIT * noise), climb.top, climb.light * ~climb.full)
        early = reads[min(dark.skip + 1, len(reads) - 1)] - reads[0]
        still = np.ptp(reads, axis=0) == 0
        return _Glance(
            name_of(dark),
            noise,
            lamp_level(light[:count]),
            _median(light[count:]),
            lamp_level(early[:count]),
            self.start(first),
            bool(still[count:].sum() > 0.9 * self._border.size and still[:count].mean() < 0.1),
            self._pattern(first[self._blocks]),
        )

    def pattern_of_flat(self, flat: Dark, noise: float) -> Pixels:
        """At the reset, from the first two reads, where a pixel went on to show that they are not full."""
        first, second, last = (rising(flat, k)[self._blocks] for k in (0, 1, flat.cube.reads - 1))
        (early, late), step = read_times(flat)[:2], second - first
        climbing = last - second > np.maximum(step / 2, LIT * noise)
        return self._pattern(np.where(climbing, first - step * early / (late - early), np.nan))


def _light_in(dark: _Glance, lowest_start: float) -> str | None:
    filled = _FILLED * dark.noise
    if dark.light > LEAST_WELL * dark.noise:
        notice = f"{dark.name} rises by {dark.light:.4g}; is it a flat, or is there light in the darks?"
        if dark.border_light > dark.light / 2:
            notice += " Its border rises too, as reference pixels would not; check --border"
        return notice
    if (height := max(dark.early_light, dark.start - lowest_start)) > filled:
        return (
            f"{dark.name} is given as a dark, but is {height:.4g} too high from its first reads on; "
            "is it a flat that saturates at once?"
        )
    return None


class _Overlap(NamedTuple):
    """Of two patterns, in the blocks that both have."""

    own: float
    """The variance of the first."""
    shared: float
    error: float

    @classmethod
    def of(cls, one: Pixels, other: Pixels) -> "_Overlap":
        both = np.isfinite(one + other)
        if both.sum() <= _SURE**2:
            return cls(0, 0, np.inf)
        (own, shared), (_, others) = np.cov(one[both], other[both])
        return cls(own, shared, np.sqrt(own * others / both.sum()))


def _strangers(dark: _Glance, darks: Sequence[_Glance], flats: Sequence[tuple[str, Pixels]]) -> list[str]:
    """Those that lack the part of `dark`'s pattern which is surely bias."""
    others = [(own.name, own.pattern) for own in darks if own is not dark]
    overlaps = [(name, _Overlap.of(dark.pattern, pattern)) for name, pattern in [*others, *flats]]
    # What another dark repeats is no reset noise, however small.
    repeated = max((overlap.shared - 3 * overlap.error for _, overlap in overlaps[: len(others)]), default=0)
    return [
        name
        for name, (own, shared, error) in overlaps
        if shared + _SURE * error < _SHARED * max(own - (_RESET_NOISE * dark.noise) ** 2, repeated)
    ]


def _other_detectors(darks: Sequence[_Glance], flats: Sequence[tuple[str, Pixels]]) -> list[str]:
    for dark in darks[:_NAMED]:
        if names := _strangers(dark, darks, flats):
            listed = ", ".join(names[:_NAMED]) + f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)
            return [
                f"the bias pattern of {dark.name} is not in {listed}; "
                "different detectors, subarrays or orientations seem to be pooled as one"
            ]
    return []


def mistakes(darks: Sequence[Dark], flats: Sequence[Dark], layout: FrameLayout) -> list[str]:
    """Notices about the exposures of one detector."""
    sample = _Sample(layout)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        glances = [sample.dark(dark) for dark in darks]
        lowest = min([dark.start for dark in glances] + [sample.start(rising(flat, 0)) for flat in flats])
        lights = [_light_in(dark, lowest) for dark in glances]
        unlit = [dark for dark, light in zip(glances, lights, strict=True) if not light]
        noise = min(dark.noise for dark in unlit or glances)
        patterns = [(name_of(flat), sample.pattern_of_flat(flat, noise)) for flat in flats]
        notices = _other_detectors(unlit, patterns)
    if notices and any(own.exposure != darks[0].exposure for own in darks):
        notices[0] += ". If a cube holds detectors and not exposures, give --detectors"
    if padded := next((dark.name for dark in glances if dark.padded), None):
        notices.append(
            f"the border of {padded} never changes, so it holds no reference pixels; check --border"
        )
    return [*filter(None, lights), *notices]

"""Pixels whose level flips between two values. A hit only ever raises a level, so a fall gives them away."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from upramp_model.blocks import on_every_core
from upramp_model.formats import Integers, Mask

from ..dark_frames.bad_pixels import repeated
from ..dark_frames.ramps import Pixels, centre_and_noise
from .exposures import Corrected

_WIDTHS = (1, 3, 8, 24)
"""Reads that are averaged on each side of a step."""
_CHANCE = 3
"""Sigmas of the largest fall that noise gives in an ordinary dark."""
_ENOUGH, _E_FOLD = 14.5, 2.3
"""Of the squares of the falls beyond that, summed over the darks: what marks a pixel in a single dark,
and how much more makes noise e times less likely to do so."""
_RISEN = 0.3
"""Of the pixels that noise marks: how many more it may mark among the few that also step up."""
_RISE = 4.5
"""Sigmas of a step up that counts, if it comes in more darks than hits would."""
_BY_HITS = 3e-4
"""The share of pixels that hits may mark in that way."""
_LOUD, _LOUDEST = 1.5, 5
"""Times the usual noise: from where flips may have made most of it, and where a pixel is only noisy."""
_BLOCK_SAMPLES = 1 << 17
_SAMPLED = 2048


class Telegraph(NamedTuple):
    marked: Mask
    returning: Mask
    """Those that fall by as much as they ever gain, which a hot pixel does not."""


def _steps(levels: Pixels, width: int) -> tuple[Pixels, Pixels]:
    """Between each two reads: the mean after less the mean before, and its noise in that of one read."""
    reads = len(levels)
    sums = np.zeros((reads + 1, levels.shape[1]), np.float32)
    np.cumsum(levels, axis=0, out=sums[1:])
    at = np.arange(1, reads)
    before, after = np.minimum(at, width), np.minimum(reads - at, width)
    early, late = (1 / count.astype(np.float32)[:, None] for count in (before, after))
    steps = (sums[at + after] - sums[1:-1]) * late - (sums[1:-1] - sums[at - before]) * early
    return steps, np.sqrt(early + late)


def _rise_beside_a_line(levels: Pixels) -> Pixels:
    """The largest single step up that dark current cannot account for, in the noise of one read."""
    reads = len(levels)
    if reads < 4:
        return np.zeros(levels.shape[1])
    time, at = np.arange(reads, dtype=np.float32) - (reads - 1) / 2, np.arange(1, reads)
    rest = levels - levels.mean(axis=0) - np.outer(time, time @ levels / (time @ time))
    pairs = at * (reads - at)
    spread = np.sqrt(pairs / reads * (1 - 3 * pairs / (reads**2 - 1))).astype(np.float32)
    return (-rest.cumsum(axis=0)[:-1] / spread[:, None]).max(axis=0)


def _search(dark: Corrected, noise: Pixels, among: Mask, tick: Callable[[], object]) -> Pixels:
    """For each pixel, in sigmas: the surest fall, the surest rise, the deepest fall, and the whole gain."""
    held, pixels = dark.hold(tick)[dark.skip :], np.flatnonzero(among)

    def rises(block: Integers) -> Pixels:
        levels = held.take(block, axis=1).astype(np.float32) * np.float32(dark.gain)
        return levels - levels[0]

    sample = pixels[:: pixels.size // _SAMPLED | 1]
    shared = np.array([centre_and_noise(read)[0] for read in rises(sample)], np.float32)[:, None]

    typical = np.median(noise[sample])

    def in_sigmas(block: Integers) -> Pixels:
        levels, own = np.nan_to_num(rises(block) - shared), noise[block].astype(np.float32)
        loud = own > _LOUD * typical
        # The median step leaves the flips out. It is rough, so it gets a wide margin.
        between_flips = 2 * np.median(np.abs(np.diff(levels[:, loud], axis=0)), axis=0)
        own[loud] = np.minimum(own[loud], np.maximum(between_flips, _LOUD * typical))
        return levels / np.where(own < _LOUDEST * typical, own, np.inf)

    # Noise that is not white makes wide means scatter more than they should.
    usual = [centre_and_noise(np.divide(*_steps(in_sigmas(sample), w)).ravel())[1] for w in _WIDTHS]
    found, size = np.zeros((4, among.size), np.float32), max(_BLOCK_SAMPLES // len(held), 1)

    def search(start: int) -> None:
        levels, falls = in_sigmas(block := pixels[start : start + size]), []
        for width, scatter in zip(_WIDTHS, usual, strict=True):
            steps, sigma = _steps(levels, width)
            falls.append(-(steps / sigma).min(axis=0) / max(scatter, 1))
        rise = _rise_beside_a_line(levels) / max(*usual, 1)
        found[:, block] = np.max(falls, axis=0), rise, -np.diff(levels, axis=0).min(axis=0), levels[-1]

    on_every_core(search, range(0, pixels.size, size), _BLOCK_SAMPLES)
    return found


def find_telegraph(
    darks: Sequence[Corrected], noise: Pixels, among: Mask, tick: Callable[[], object]
) -> Telegraph:
    evidence, deepest, gained = np.zeros((3, among.size), np.float32)
    rises = np.zeros(among.size, np.int32)
    for dark in darks:
        fall, rise, depth, gain = _search(dark, noise, among, tick)
        evidence += np.maximum(fall, _CHANCE) ** 2 - _CHANCE**2
        rises += rise > _RISE
        deepest, gained = np.maximum(deepest, depth), gained + gain / len(darks)
    # Each further dark is another chance for noise.
    enough, risen = _ENOUGH + _E_FOLD * np.log(len(darks)), rises > 0
    rarity = np.clip(_RISEN * among.sum() / max(risen.sum(), 1), 1, 50)
    falling = evidence > enough - risen * _E_FOLD * np.log(rarity)
    marked = falling.copy()
    if len(darks) > 1:
        marked[among] |= repeated(rises[among], len(darks), _BY_HITS * among.sum()) & (rises[among] > 1)
    return Telegraph(marked, falling & (gained < 1.5 * deepest))

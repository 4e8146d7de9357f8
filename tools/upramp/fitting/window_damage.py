"""Tells a damaged window from a wrong core, by finding the one flipped bit that explains a difference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from upramp_model import SAMPLE, Build, Exposure, Flag, Settings, Window
from upramp_model.calibration.words import make_words
from upramp_model.formats import Integers, Mask

from .window_refit import as_scanned, refit_window

MOST_WRONG = 10
"""Pixels of a window. Two flips, each heard by four neighbours, spoil no more."""
MOST_READS = 255
"""The search takes a time that grows as the square of the reads."""

_PARTS = ("sample", "level")
_MOST_TRIALS = 4
"""In the whole window, of the flips that fit one pixel."""
_REACH = 2
"""Of the patch in which a pixel is tried: its neighbours, and those that they hear."""
_WINDOW_MARK = make_words(window=1) ^ make_words(window=0)

Kept = tuple[Integers, Integers, Settings]
"""One exposure's samples and levels, of shape (reads, pixels), and what fits them."""


@dataclass(frozen=True)
class WindowFlip:
    exposure: int
    part: str
    """The sample, or its level."""
    read: int
    pixel: int
    """Counted along the window's rows."""
    bit: int
    explains: tuple[int, ...]
    """The pixels that match once the bit is put right."""
    certain: bool
    """The flip stands out of its ramp, as a hit does. Any other could explain the difference by chance."""

    def __str__(self) -> str:
        row, column = divmod(self.pixel, Window.COLUMNS)
        place = f"row {row}, column {column} of window {self.exposure}"
        return f"bit {self.bit} of the {self.part} in read {self.read} at {place}"


class Sent(NamedTuple):
    """What the core made of the windows, as (exposures, pixels), and how far rounding may have moved it."""

    slope: Integers
    flags: Integers
    nreads: Integers
    tolerance: float

    def agrees(self, refit: NDArray[np.void], place: Any = ...) -> Mask:
        close = np.abs(self.slope[place].astype(np.int64) - refit["slope"]) <= self.tolerance
        if self.tolerance:
            close |= self.flags[place] & Flag.SUR_ERROR.value != 0
        return close & (self.flags[place] == refit["flags"]) & (self.nreads[place] == refit["nreads"])

    def sounder_than(self, refit: NDArray[np.void], place: Any) -> Mask:
        """The refit met something in the ramp that the core did not."""
        return (refit["flags"] & ~self.flags[place] != 0) | (refit["nreads"] < self.nreads[place])


def find_flips(
    sent: Sent, compared: Mask, wrong: Mask, windows: Sequence[Kept], build: Build
) -> tuple[WindowFlip, ...]:
    """`wrong` are those of the `compared` pixels that differ from their refit."""
    return tuple(
        flip
        for n, kept in enumerate(windows)
        if 0 < wrong[n].sum() <= MOST_WRONG and kept[2].reads <= MOST_READS
        for flip in _flips_of(n, sent, compared[n], kept, build)
    )


def _flips_of(n: int, sent: Sent, compared: Mask, kept: Kept, build: Build) -> Iterator[WindowFlip]:
    """A flip counts if, with it put right, its pixel matches and no other has ceased to."""
    samples, levels, settings = kept
    parts = np.array([samples, levels.view(np.uint16)])
    refit = refit_window(samples, levels, settings, build)
    wrong = compared & ~sent.agrees(refit, n)
    # A pixel whose flags differ comes first, since its false hit may be all that is wrong with the others.
    for pixel in sorted(np.flatnonzero(wrong).tolist(), key=lambda p: refit["flags"][p] == sent.flags[n, p]):
        if not wrong[pixel]:
            continue
        fitting = sent.agrees(_with_each_flip(parts, pixel, settings, build), (n, pixel))
        trials = sorted(np.argwhere(fitting).tolist(), key=partial(_roughening, parts[..., pixel]))
        for part, read, bit in trials[:_MOST_TRIALS]:
            mended = parts.copy()
            mended[part, read, pixel] ^= 1 << bit
            again = refit_window(mended[0], mended[1].view(np.int16), settings, build)
            left = compared & ~sent.agrees(again, n)
            if not left[pixel] and not (left & ~wrong).any():
                explains = np.flatnonzero(wrong & ~left)
                certain = bool(sent.sounder_than(refit, n)[pixel])
                yield WindowFlip(n, _PARTS[part], read, pixel, bit, tuple(explains.tolist()), certain)
                parts, refit, wrong = mended, again, left
                break


def _roughening(ramp: Integers, flip: list[int]) -> float:
    """Of the flips that fit, the likeliest is the one whose undoing smooths the ramp most."""
    part, read, bit = flip
    both = np.array([ramp[part]] * 2)
    both[1, read] ^= 1 << bit
    before, after = np.diff((both.view(np.int16) if part else both).astype(float)).var(axis=1)
    return after - before


def _with_each_flip(parts: Integers, pixel: int, settings: Settings, build: Build) -> NDArray[np.void]:
    """The pixel's results, as (parts, reads, bits). Each trial is a patch of one tall frame."""
    patch = _patch(as_scanned(settings), pixel, _REACH if settings.grid else 0)
    shape = 1 + bool(settings.calibration), settings.reads, SAMPLE.width
    pixels = np.tile(patch.ravel(), np.prod(shape))
    grid, calibration = settings.grid, settings.calibration
    tall = replace(
        settings,
        pixels=pixels.size,
        grid=grid and replace(grid, columns=len(patch)),
        calibration=calibration and replace(calibration, words=calibration.words[:, pixels] ^ _WINDOW_MARK),
    )
    exposure, centre = Exposure(tall, build), patch.size // 2
    for read in range(settings.reads):
        trials = parts[:, read].take(pixels, axis=1).reshape(len(parts), *shape, patch.size)
        for part in range(shape[0]):
            trials[part, part, read, :, centre] ^= 1 << np.arange(SAMPLE.width, dtype=np.uint16)
        exposure.add_read(trials[0], trials[1].view(np.int16))
    return exposure.finish().results[0][centre :: patch.size].reshape(shape)


def _patch(frame: Integers, pixel: int, reach: int) -> Integers:
    """The pixels around one. Beyond an edge lie mirror images, which say nothing that it has not heard."""
    ((row, column),) = np.argwhere(frame == pixel)
    padded = np.pad(frame, reach, mode="reflect")
    return padded[row : row + 2 * reach + 1, column : column + 2 * reach + 1]

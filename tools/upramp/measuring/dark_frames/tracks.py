"""Pixels that touch and step at the same time are one track."""

from typing import NamedTuple

import numpy as np

from upramp_model.formats import Integers

from .ramps import Pixels

_FULLEST = 0.95
"""The share of a frame that counts as covered at most. Beyond it, nothing tells how many tracks there are."""


class Tracks(NamedTuple):
    peaks: Integers
    """For each track, the index of its largest step among those that were given."""
    charges: Pixels
    pixels: Integers
    merged: float
    """How many more tracks there probably are, which touch these by chance."""


def find_tracks(places: Integers, steps: Pixels, width: int, searched: int) -> Tracks:
    """`places` count along rows of `width`, and rise. They are those of `searched` pixels that stepped."""
    # With a spare column, the end of a row does not touch the start of the next.
    places, row = places + places // width, width + 1
    near, far = _touching(places, row)
    order = np.abs(steps).argsort()
    rank = order.argsort()
    while (rank[near] != rank[far]).any():
        np.maximum.at(rank, near, rank[far])
        np.maximum.at(rank, far, rank[near])
    largest, track, pixels = np.unique(rank, return_inverse=True, return_counts=True)
    return Tracks(
        order[largest], np.bincount(track, steps).astype(float), pixels, _merged(places, row, searched)
    )


def _touching(places: Integers, row: int) -> tuple[Integers, Integers]:
    """The indices of each two places that share a side or a corner."""
    beyond = places[:, None] + np.array([1, row - 1, row, row + 1])
    near, side = np.nonzero(np.isin(beyond, places))
    return near, places.searchsorted(beyond[near, side])


def _merged(places: Integers, row: int, searched: int) -> float:
    """A track of any shape meets one more 2 x 2 block and pixel than it meets pairs of pixels.

    So that sum counts the patches. Tracks fall at random, and those that overlap would have met
    -log(1 - share) of the blocks if they had lain apart. The same sum then counts the tracks.
    """
    blocks = ((0,), (0, 1), (0, row), (0, 1, row, row + 1))
    met = np.array([np.unique(places[:, None] + np.array(block)).size for block in blocks])
    shares = (met / searched).clip(max=_FULLEST)
    return max(searched * float((-np.log1p(-shares) - shares) @ (1, -1, -1, 1)), 0)

"""Where a particle leaves its charge: evenly along a line through the layer, blurred by diffusion."""

import math

import numpy as np
from numpy.typing import NDArray

from upramp_model.formats import Floats, Integers

from .cosmic_rays import HIT
from .crosstalk import Crosstalk

LEAST_COSINE = 0.02
"""Of the angle to the detector's normal. It bounds a track's length, at 50 depths."""
_POINTS_A_PIXEL = 16
_REACH = 4
"""Sigmas of diffusion, beyond which no charge is followed."""
_TRACKS_AT_ONCE = 256

_SIGMAS = np.linspace(-6, 6, 1201)
_NORMAL_CDF = np.array([(1 + math.erf(z / math.sqrt(2))) / 2 for z in _SIGMAS])


def spread(
    hits: NDArray[np.void], crosstalk: Crosstalk, size: int, rng: np.random.Generator
) -> NDArray[np.void]:
    """A HIT for each pixel of the frame that gets an electron or more of these hits' charge."""
    if not (hits.size and (crosstalk.layer_depth or crosstalk.diffusion)):
        return hits
    groups = np.split(hits, range(_TRACKS_AT_ONCE, hits.size, _TRACKS_AT_ONCE))
    return np.concatenate([_deposits(group, crosstalk, size, rng) for group in groups])


def _points(
    hits: NDArray[np.void], depth: float, rng: np.random.Generator
) -> tuple[Integers, Floats, Floats]:
    """Points that are evenly spaced along each track: which hit, then y and x. All lengths are in pixels."""
    # Particles come from all directions, and a flat layer catches fewer of those that graze it.
    cosine = np.sqrt(rng.random(hits.size)).clip(LEAST_COSINE)
    run = depth * np.sqrt(1 - cosine**2) / cosine * np.exp(2j * np.pi * rng.random(hits.size))
    middle = hits["x"] + rng.random(hits.size) + 1j * (hits["y"] + rng.random(hits.size))
    counts = _POINTS_A_PIXEL * np.ceil(np.abs(run)).clip(1).astype(int)
    owner = np.arange(hits.size).repeat(counts)
    along = (np.arange(owner.size) - (counts.cumsum() - counts)[owner] + 0.5) / counts[owner] - 0.5
    place = middle[owner] + along * run[owner]
    return owner, place.imag, place.real


def _diffused(place: Floats, sigma: float) -> tuple[Integers, Floats]:
    """Along one axis: the pixels around each point, and the share of its charge that each of them gets."""
    reach = math.ceil(_REACH * sigma)
    edges = np.floor(place).astype(int)[:, None] + np.arange(-reach, reach + 2)
    if not sigma:
        return edges[:, :-1], np.ones((place.size, 1))
    return edges[:, :-1], np.diff(np.interp((edges - place[:, None]) / sigma, _SIGMAS, _NORMAL_CDF))


def _deposits(
    hits: NDArray[np.void], crosstalk: Crosstalk, size: int, rng: np.random.Generator
) -> NDArray[np.void]:
    owner, *places = _points(hits, crosstalk.layer_depth / crosstalk.pixel_pitch, rng)
    (y, down), (x, across) = (_diffused(own, crosstalk.diffusion / crosstalk.pixel_pitch) for own in places)
    a_point = (hits["charge"] / np.bincount(owner))[owner]
    charge = a_point[:, None, None] * down[:, :, None] * across[:, None, :]
    which, y, x = np.broadcast_arrays(owner[:, None, None], y[:, :, None], x[:, None, :])
    inside, shape = (y >= 0) & (y < size) & (x >= 0) & (x < size), (hits.size, size, size)
    keys, key_of = np.unique(
        np.ravel_multi_index((which[inside], y[inside], x[inside]), shape), return_inverse=True
    )
    which, y, x = np.unravel_index(keys, shape)
    deposits = np.array(hits[which], HIT)
    deposits["y"], deposits["x"], deposits["charge"] = y, x, np.bincount(key_of, charge[inside], keys.size)
    return deposits[deposits["charge"] >= 1]

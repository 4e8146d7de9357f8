"""Darks that share no code with the simulator."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Darks:
    cube: np.ndarray
    """(exposures, reads, y, x)"""
    hot: np.ndarray
    hit: np.ndarray
    """Pixels that were hit in any exposure."""


def make_darks(
    rng,
    *,
    rate,
    shape=(128, 128),
    reads=30,
    exposures=1,
    frame_time=1.5,
    gain=1.0,
    noise=7.4,
    index=1.5,
    charges=(100, 20000),
    hot_fraction=0.01,
    hot_currents=(15, 300),
    tails=None,
):
    """`tails` is the degrees of freedom of Student's t, for noise that is not Gaussian."""
    hot, hit = rng.random(shape) < hot_fraction, np.zeros(shape, bool)
    current = np.where(hot, np.exp(rng.uniform(*np.log(hot_currents), shape)), 0.01)
    cube = np.empty((exposures, reads, *shape), np.uint16)
    for ramp in cube:
        charge = rng.normal(3000 * gain, 100, shape)
        for frame in ramp:
            count = rng.poisson(rate * frame_time * hot.size)
            where = tuple(rng.integers(side, size=count) for side in shape)
            low, high = np.power(charges, 1.0 - index)
            np.add.at(charge, where, (low + (high - low) * rng.random(count)) ** (1 / (1 - index)))
            hit[where] = True
            charge += rng.poisson(current * frame_time)
            error = rng.standard_t(tails, shape) if tails else rng.standard_normal(shape)
            frame[:] = np.rint((charge + noise * error + rng.normal(0, 5)) / gain).clip(0, 65535)
    return Darks(cube, hot, hit)

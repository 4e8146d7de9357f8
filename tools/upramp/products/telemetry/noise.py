"""The noise of a result's slopes, which decides how many of their bits are worth sending."""

import math
from statistics import NormalDist

import numpy as np

from upramp_model import UprampError
from upramp_model.formats import LEAST_FITTED_READS, SLOPE, Integers, Mask

from ...cube.robust import mad
from ...estimators.sums import line_variance
from ...files.cards import value
from ..result import Result, is_scale

_LEAST_PAIRS = 16
_MEDIAN_DIFFERENCE = math.sqrt(2) * NormalDist().inv_cdf(0.75)
"""Of two normal values, in sigmas and without its sign."""


def slope_noise(result: Result) -> float:
    """One sigma of a typical unflagged pixel in the quietest plane, in LSBs of SLOPE_RAW.

    Neighbours differ by the scene as well as by noise, and a header may overstate the read noise.
    Either would cost real signal, so the smaller estimate is taken.
    """
    planes = (
        array.reshape(-1, *array.shape[-2:]) for array in (result.slope_raw, result.flags, result.nreads)
    )
    estimates = [
        min(measured, _expected(result, np.median(slopes[flags == 0]), np.median(nreads[flags == 0])))
        for slopes, flags, nreads in zip(*planes, strict=True)
        if (measured := _measured(slopes, flags == 0)) is not None
    ]
    if not estimates:
        raise UprampError("too few unflagged pixels to measure the noise; pack without --quantize")
    return min(estimates)


def _measured(slopes: Integers, good: Mask) -> float | None:
    differences = np.diff(slopes[good].astype(np.int64))
    if differences.size < _LEAST_PAIRS:
        return None
    return float(mad(differences)) / _MEDIAN_DIFFERENCE


def _expected(result: Result, slope: float, n: float) -> float:
    """Read noise and photon noise in a least-squares line through `n` reads."""
    read_noise, gain = value(result.header, "RDNOISE"), value(result.header, "GAIN")
    if not (is_scale(read_noise) and is_scale(gain) and n >= LEAST_FITTED_READS):
        return math.inf
    electrons = gain * result.header["DNSTEP"]
    flux = max(slope, 0) * SLOPE.lsb * electrons
    return math.sqrt(line_variance(read_noise**2, flux, n)) / electrons / SLOPE.lsb

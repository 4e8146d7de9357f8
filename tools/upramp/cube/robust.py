"""The scatter of values about zero, in measures that outliers hardly move."""

import numpy as np
from numpy.typing import ArrayLike

from upramp_model.formats import Floats


def mad(values: ArrayLike, axis: int | None = None) -> Floats:
    """The median absolute deviation."""
    return np.median(np.abs(values), axis=axis).astype(float)


def sigma(values: ArrayLike, axis: int | None = None) -> Floats:
    """The standard deviation, if most of the values are Gaussian."""
    return 1.4826 * mad(values, axis)

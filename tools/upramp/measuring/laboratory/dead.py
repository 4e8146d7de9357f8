"""Which pixels answer a lamp that need not be uniform."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from upramp_model.formats import Mask

from ..dark_frames.ramps import Pixels

_REACH = 3
"""Pixels on each side that count as neighbours."""
_OF_NEIGHBOURS = 0.25
_OF_THE_LAMP = 0.01
"""A pixel must get both these shares of the light. The second finds clusters, whose neighbours are dead."""


def lamp_level(light: Pixels) -> float:
    """The light where the lamp shines, even if it leaves most of the frame dark."""
    return float(np.quantile(np.nan_to_num(light), 0.9))


def _neighbours(image: Pixels) -> Pixels:
    """The median along rows, of which the median along columns."""
    for _ in range(2):
        padded = np.pad(image, ((0, 0), (_REACH, _REACH)), "symmetric")
        windows = sliding_window_view(padded, 2 * _REACH + 1, axis=1)
        image = np.array([np.partition(row, _REACH)[:, _REACH] for row in windows]).T
    return image


def answering(light: Pixels, least: float) -> Mask:
    """`light` is the image that a flat gives of the active pixels. Noise can give up to `least`."""
    light = np.nan_to_num(light)
    return light > np.maximum(
        _OF_NEIGHBOURS * _neighbours(light), max(_OF_THE_LAMP * lamp_level(light), least)
    )

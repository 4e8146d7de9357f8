"""The order in which an HxRG's pixels arrive, and what each reference pixel is used for."""

import numpy as np

from upramp_model.calibration.formats import MOST_AVERAGED
from upramp_model.calibration.words import Role
from upramp_model.formats import Integers, Mask


def stream_order(frame_shape: tuple[int, ...], outputs: int) -> Integers:
    """For each place in the stream, the pixel's index in the flattened frame.

    Each output reads a strip of columns, row by row. Outputs take turns, and neighbours scan in
    opposite directions, so that with an even number the outer two begin at the frame's sides.
    """
    rows, columns = frame_shape
    strips = np.arange(columns).reshape(outputs, -1)
    strips[1::2] = strips[1::2, ::-1].copy()
    return (np.arange(rows)[:, None] * columns + strips.T.ravel()).ravel()


def reference_roles(usable: Mask, border: int, outputs: int) -> Integers:
    """For each pixel of a frame, FOR_OUTPUT, FOR_ROW or neither. `usable` are the sound reference pixels.

    The first rows give the offsets, since they come before every active pixel. The sides give the drift.
    """
    roles = np.zeros(usable.shape, np.uint8)
    if not border:
        return roles
    roles[border:, :border] = roles[border:, -border:] = Role.FOR_ROW
    for strip in stream_order((border, usable.shape[1]), outputs).reshape(-1, outputs).T:
        sound = strip[usable.flat[strip]]
        # The core averages only so many, and those are best spread over the rows' time.
        count = min(sound.size, MOST_AVERAGED)
        roles.flat[sound[np.arange(count) * sound.size // max(count, 1)]] = Role.FOR_OUTPUT
    return roles * usable

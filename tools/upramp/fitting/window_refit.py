"""The model's fit of a window's pixels, taken in the order in which the core heard them."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from upramp_model import Build, Exposure, Readout, Settings, Window
from upramp_model.formats import Integers


def as_scanned(settings: Settings) -> Integers:
    """The window's pixels as a frame whose last axis is the fast one."""
    columns = settings.grid.columns if settings.grid else Window.COLUMNS
    readout = Readout(fast_axis=1 if columns == Window.COLUMNS else 2)
    return readout.order((Window.ROWS, Window.COLUMNS)).reshape(-1, columns)


def refit_window(samples: Integers, levels: Integers, settings: Settings, build: Build) -> NDArray[np.void]:
    """`samples` and `levels` have the shape (reads, pixels)."""
    order = as_scanned(settings).ravel()
    own = settings.calibration and replace(settings.calibration, words=settings.calibration.words[:, order])
    exposure = Exposure(replace(settings, calibration=own), build)
    for read, level in zip(samples[:, order], levels[:, order], strict=True):
        exposure.add_read(read, level)
    return exposure.finish().results[0][order.argsort()]

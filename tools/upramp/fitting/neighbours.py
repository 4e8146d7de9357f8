"""The grid that a run gives to the neighbour stage."""

import logging

from upramp_model import Grid
from upramp_model.neighbours.grid import MOST_COLUMNS

from ..products.calibration.maps import Maps

log = logging.getLogger(__name__)


def choose_grid(columns: int, maps: Maps | None) -> Grid | None:
    """Without a calibration, a frame is streamed in raster order. None if the stage cannot take its rows."""
    outputs = maps.outputs if maps else 1
    least = Grid.least_columns(outputs)
    if least <= columns <= MOST_COLUMNS:
        return Grid(columns=columns, outputs=outputs)
    log.warning(
        f"the neighbour stage takes rows of {least} to {MOST_COLUMNS:,} pixels, and these have {columns:,}, "
        "so each pixel is fitted alone"
    )
    return None

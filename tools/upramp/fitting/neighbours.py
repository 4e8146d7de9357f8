"""The grid that a run gives to the neighbour stage."""

import logging

from upramp_model import Grid, Readout, SettingError

from ..products.calibration.maps import Maps

log = logging.getLogger(__name__)


def choose_grid(frame_shape: tuple[int, int], maps: Maps | None) -> Grid | None:
    """Without a calibration, a frame is streamed in raster order. None if the stage cannot follow it."""
    try:
        return (maps.readout if maps else Readout()).grid(frame_shape)
    except SettingError as reason:
        log.warning(f"{reason}, so each pixel is fitted alone")
        return None

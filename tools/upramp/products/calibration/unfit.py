"""Making maps that the core is sure to take."""

import logging
from dataclasses import replace

import numpy as np

from upramp_model import UprampError

from ...cube.scale import Scale
from .encoding import Encoder, typical_noise
from .maps import Maps

log = logging.getLogger(__name__)

UNFIT = 32
"""The bit of BAD for a pixel with a value that no calibration word can hold."""


def without_misfits(maps: Maps, scale: Scale, *, invert: bool = False) -> Maps:
    """`maps`, which have a READ_NOISE and a BAD of one shape, with each such pixel marked and reported."""
    rows, columns = maps.planes["BAD"].shape[-2:]
    bad = maps.planes["BAD"].astype(np.uint8).reshape(-1, rows, columns)
    noise = typical_noise(maps) or 1
    encoder = Encoder(maps=maps, frame_shape=(rows, columns), read_noise=noise, scale=scale, invert=invert)
    for detector, own in enumerate(bad):
        for name, (pixels, allowed) in encoder.misfits(detector).items():
            if count := np.count_nonzero(pixels):
                own[pixels] |= UNFIT
                place = f" of detector {detector}" * (len(bad) > 1)
                if own[maps.active(own.shape)].all():
                    raise UprampError(
                        f"no pixel{place} can be calibrated, as the core takes a {name} {allowed}"
                    )
                log.warning(f"{count:,} pixels{place} were marked bad, as the core takes a {name} {allowed}")
    return replace(maps, planes=maps.planes | {"BAD": bad.reshape(maps.planes["BAD"].shape)})

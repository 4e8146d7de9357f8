"""The JWST ground pipeline's fits, through stcal. Install it with `pip install '.[benchmark]'`."""

import numpy as np
from numpy.typing import NDArray
from stcal.jump.jump import detect_jumps_data
from stcal.jump.jump_class import JumpData
from stcal.ramp_fitting.ramp_fit import ramp_fit_data
from stcal.ramp_fitting.ramp_fit_class import RampData

from upramp_model.formats import Floats, Mask

from .cubes import FRAME_TIME, READ_NOISE, SKIP

JUMP_SIGMAS = 5.5
_FLAGS = {
    "GOOD": 0,
    "DO_NOT_USE": 1,
    "SATURATED": 2,
    "JUMP_DET": 4,
    "PERSISTENCE": 32,
    "CHARGELOSS": 128,
    "NO_GAIN_VALUE": 1 << 19,
    "UNRELIABLE_SLOPE": 1 << 24,
    "REFERENCE_PIXEL": 1 << 31,
}


def stcal_fit(cube: NDArray[np.uint16], algorithm: str) -> tuple[Floats, Mask]:
    """Slopes and jump flags. OLS_C follows two-point jump detection, and LIKELY finds jumps itself."""
    data = cube[None, SKIP:].astype(np.float32)
    plane = np.ones(cube.shape[1:], np.float32)
    noise = plane * np.float32(READ_NOISE * np.sqrt(2))  # stcal takes that of a difference
    groups, pixels = np.zeros(data.shape, np.uint8), np.zeros(plane.shape, np.uint32)
    if algorithm == "OLS_C":
        jumps = JumpData(gain2d=plane, rnoise2d=noise, dqflags=_FLAGS)
        jumps.init_arrays_from_arrays(data, groups, pixels)
        jumps.nframes, jumps.dt_group, jumps.n_reads_groupdiff = 1, np.ones(1), np.full(1, 2.0)
        jumps.rejection_thresh, jumps.flag_4_neighbors, jumps.max_cores = JUMP_SIGMAS, False, "1"
        groups, pixels, *_ = detect_jumps_data(jumps)

    ramps = RampData()
    ramps.set_arrays(data, groups, pixels, 0 * plane)
    ramps.set_meta(name="NIRCAM", frame_time=FRAME_TIME, group_time=FRAME_TIME, groupgap=0, nframes=1)
    ramps.set_dqflags(_FLAGS)
    ramps.algorithm, ramps.start_row, ramps.num_rows = algorithm, 0, len(plane)
    ramps.rejection_threshold = JUMP_SIGMAS
    image, *_ = ramp_fit_data(ramps, False, noise, plane, algorithm, "optimal", "1")
    return image["slope"], (image["dq"] & _FLAGS["JUMP_DET"]) != 0

"""The JWST ground pipeline's fits, through stcal. Install it with `pip install '.[benchmark]'`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from stcal.jump.jump import detect_jumps_data
from stcal.jump.jump_class import JumpData
from stcal.ramp_fitting.ramp_fit import ramp_fit_data
from stcal.ramp_fitting.ramp_fit_class import RampData
from stcal.saturation.saturation import flag_saturated_pixels

from upramp.fitting.reference_correction import ReferenceCorrection
from upramp.simulating.science import Image, Scene
from upramp_model.formats import SAMPLE, Floats, Mask

from .cubes import FRAME_TIME, READ_NOISE, SKIP

JUMP_SIGMAS = 5.5
_FLAGS = {
    "GOOD": 0,
    "DO_NOT_USE": 1,
    "SATURATED": 2,
    "JUMP_DET": 4,
    "PERSISTENCE": 32,
    "AD_FLOOR": 64,
    "CHARGELOSS": 128,
    "NO_GAIN_VALUE": 1 << 19,
    "NO_SAT_CHECK": 1 << 21,
    "UNRELIABLE_SLOPE": 1 << 24,
    "REFERENCE_PIXEL": 1 << 31,
}


def stcal_fit(cube: NDArray[np.uint16], algorithm: str) -> tuple[Floats, Mask]:
    """Slopes and jump flags, with each pixel alone."""
    data, shape = cube[None, SKIP:].astype(np.float32), cube.shape[1:]
    groups, pixels = np.zeros(data.shape, np.uint8), np.zeros(shape, np.uint32)
    image = _fit(data, groups, pixels, np.full(shape, READ_NOISE), algorithm, neighbours=False)
    return image["slope"], (image["dq"] & _FLAGS["JUMP_DET"]) != 0


def stcal_image(scene: Scene) -> Image:
    """With saturation grown by a pixel, and the four neighbours of a jump flagged, as JWST's pipeline does.

    The scene has the usual gain, frame time and skip. It gets the core's corrections, in floating point.
    """
    planes, raw = scene.maps.planes, scene.cube[None].astype(np.float32)
    pixels = (planes["BAD"] != 0) * np.uint32(_FLAGS["DO_NOT_USE"])
    groups, pixels, _ = flag_saturated_pixels(
        raw, np.zeros(raw.shape, np.uint8), pixels, planes["CEILING"].copy(), 0 * pixels, SAMPLE.max, _FLAGS
    )
    levels = ReferenceCorrection(planes["BAD"] != 0, scene.maps.readout, scene.maps.odd_even).exposure()
    for frame in raw[0]:
        frame -= planes["BIAS"]
        frame -= levels(frame.ravel()).reshape(frame.shape)
        frame += planes["CURVE"] * frame**2
    data, groups = raw[:, SKIP:].copy(), groups[:, SKIP:].copy()
    image = _fit(data, groups, pixels, planes["READ_NOISE"], "OLS_C", neighbours=True)
    marked = image["dq"] & (_FLAGS["JUMP_DET"] | _FLAGS["DO_NOT_USE"]) != 0
    # stcal takes the photon noise from the median difference, which in a faint sky is often 0 or less.
    photons = np.maximum(image["var_poisson"], image["slope"] / (FRAME_TIME * (data.shape[1] - 1)))
    return Image(
        image["slope"], np.sqrt(image["var_rnoise"] + photons), ~marked & np.isfinite(image["slope"])
    )


def _fit(
    data: NDArray[np.float32],
    groups: NDArray[np.uint8],
    pixels: NDArray[np.uint32],
    read_noise: Floats,
    algorithm: str,
    *,
    neighbours: bool,
) -> dict[str, Any]:
    """OLS_C follows two-point jump detection, and LIKELY finds jumps itself."""
    plane = np.ones(pixels.shape, np.float32)
    noise = (read_noise * np.sqrt(2)).astype(np.float32)  # stcal takes that of a difference
    if algorithm == "OLS_C":
        jumps = JumpData(gain2d=plane, rnoise2d=noise, dqflags=_FLAGS)
        jumps.init_arrays_from_arrays(data, groups, pixels)
        jumps.nframes, jumps.dt_group, jumps.n_reads_groupdiff = 1, np.ones(1), np.full(1, 2.0)
        jumps.rejection_thresh, jumps.flag_4_neighbors, jumps.max_cores = JUMP_SIGMAS, neighbours, "1"
        groups, pixels, *_ = detect_jumps_data(jumps)

    ramps = RampData()
    ramps.set_arrays(data, groups, pixels, 0 * plane)
    ramps.set_meta(name="NIRCAM", frame_time=FRAME_TIME, group_time=FRAME_TIME, groupgap=0, nframes=1)
    ramps.set_dqflags(_FLAGS)
    ramps.algorithm, ramps.start_row, ramps.num_rows = algorithm, 0, len(plane)
    ramps.rejection_threshold = JUMP_SIGMAS
    image, *_ = ramp_fit_data(ramps, False, noise, plane, algorithm, "optimal", "1")
    return image

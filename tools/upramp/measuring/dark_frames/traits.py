"""What the darks say of the detector itself, as an instrument file."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from upramp_model.formats import SAMPLE
from upramp_sim.instrument.crosstalk import Crosstalk

from ...cube.choosing import DEFAULT
from ...settings import Given
from ...settings.simulated import CLASHES
from ...settings.writing import NewInstrumentFile
from .bad_pixels import Step
from .ramps import Dark, centre_and_noise

_OUTLIER = 5
"""Sigmas from which a whole frame's step is a glitch, and not its usual noise."""
_SURE = 3
"""Sigmas from which a coupling is told from none."""
_LEAST_COUPLING = 0.001
"""Diffusion alone can make hits show this much."""
_AGREEMENT = 0.005
_BIAS_MARGIN = 1000
"""DN. Data that begin nearer the converter's ends than this are not raw, and so do not show the bias."""
_OF_THESE_CUBES = ("hdu", "ramp_reads", "detectors")
_OUTDATED = ("orbit", "spectrum", "hit_rate", *CLASHES["spectrum"], "calibrated_read_noise")


def read_noise(steps: Sequence[Step]) -> float:
    """e- in one read: what differs among pixels and what a whole frame shares, less the shot noise."""
    shared, variance = np.array([(step.centre, step.variance) for step in steps]).T
    seconds = np.array([step.seconds for step in steps])
    charge = seconds * shared.sum() / seconds.sum()
    middle, spread = centre_and_noise(shared - charge)
    usual = (shared - charge)[np.abs(shared - charge - middle) <= _OUTLIER * spread]
    own = float(np.median(variance))
    own -= min(max(float(np.median(charge)), 0), own / 2)
    return math.sqrt(max(own + usual.var(), 0) / 2)


def _bias(dark: Dark) -> float:
    level, _ = centre_and_noise(dark.cube.frame(dark.exposure, dark.skip).astype(float).ravel())
    return SAMPLE.max - level if dark.gain < 0 else level


def _shared(values: Sequence[float]) -> float | None:
    return float(f"{np.median(values):.7g}") if max(values) <= min(values) * (1 + _AGREEMENT) else None


def _couplings(measured: dict[str, Any] | None) -> tuple[dict[str, float], str]:
    """The simulator's settings, and a note on them."""
    if not measured:
        return {}, "the darks have too few bright hot pixels or hits to show it"
    found = {"coupling": measured["beside"], "diagonal_coupling": max(measured["diagonal"], 0)}
    if measured["beside"] <= max(_SURE * measured["error"], _LEAST_COUPLING):
        return {}, "the darks show none"
    if any(value > Crosstalk.settings()[name].most for name, value in found.items()):
        return {}, f"the darks show {measured['beside']:.2g}, which is too much to be coupling alone"
    note = f"share in each pixel beside, from {measured['spots']} {measured['source']}"
    return {name: round(value, 5) for name, value in found.items()}, note


def write_traits(
    file: NewInstrumentFile, folder: Path, given: Given, groups: list[list[Dark]], summary: dict[str, Any]
) -> None:
    darks = [dark for group in groups for dark in group]
    kept = {name: value for name, value in given.keys.items() if name not in _OUTDATED}
    kept |= {name: value for name, value in given.flags.items() if name not in _OF_THESE_CUBES}
    found: dict[str, Any] = {"read_noise": float(f"{summary['read_noise_e']:.4g}")}
    notes = {"read_noise": "e- in one read", "hit_rate": "hits per second per pixel", "bias": "DN"}

    # An assumed time would win over every later header, and scale every slope.
    if any(dark.origins["frame_time"] == DEFAULT for dark in darks):
        notes["frame_time"] = "the darks do not give it, so add it here"
    elif (frame_time := _shared([dark.seconds[-1] for dark in darks])) is None:
        notes["frame_time"] = "the darks differ in it, so add that of the science exposures here"
    elif "frame_time" not in kept:
        found["frame_time"], notes["frame_time"] = frame_time, f"s, from {darks[0].origins['frame_time']}"
    if "gain" not in kept:
        gains, origin = [abs(dark.gain) for dark in darks], darks[0].origins["gain"]
        found["gain"] = _shared(gains) or float(np.median(gains))
        notes["gain"] = f"e-/DN, from {origin}"
        if origin == DEFAULT:
            notes["gain"] = "ASSUMED, and the other figures rest on it: run darks again with --gain"
    if len(groups) > 1:
        found["detectors"] = len(groups)

    bias = round(np.median([_bias(group[0]) for group in groups]))
    if _BIAS_MARGIN <= bias <= SAMPLE.max - _BIAS_MARGIN:
        found["bias"] = bias
    else:
        del notes["bias"]
    if summary["hits_per_second_per_pixel"] > 0:
        found["hit_rate"] = float(f"{summary['hits_per_second_per_pixel']:.4g}")
        found["spectrum"] = file.folder / "darks.json"
    else:
        kept |= {name: value for name, value in given.keys.items() if name in _OUTDATED[:-1]}
        notes["hit_rate"] = "the darks show no hits"
    couplings, notes["coupling"] = _couplings(summary["coupling"])
    found |= couplings
    file.write(folder, {"Given": kept, "Found by upramp darks": found}, notes)

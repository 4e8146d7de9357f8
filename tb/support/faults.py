"""Broken streams and impossible settings, for the cocotb benches and the soak alike."""

import numpy as np

from upramp_hdl.layout import ADDRESS_BITS, BURST_BYTES
from upramp_hdl.registers import FAULTS, register_map
from upramp_model import Exposure
from upramp_model.calibration.formats import MOST_LANES, MOST_OUTPUTS
from upramp_model.neighbours.grid import MOST_COLUMNS
from upramp_model.parameters import MOST_DETECTORS
from upramp_sim.harness.harness import TLAST, TUSER, read_marks

FAULT_NAMES = {fault.name for fault in FAULTS}

STREAM_FAULTS = {
    "short read": "SHORT_READ",
    "long read": "LONG_READ",
    "early tlast": "SHORT_READ",
    "missing tlast": "LONG_READ",
    "early tuser": "BAD_TUSER",
    "missing tuser": "BAD_TUSER",
    "cut off": "STREAM_TIMEOUT",
}
"""The event that each must raise."""


def stream_of(cube):
    """The samples and marks of a cube of shape (reads, detectors, pixels)."""
    return cube.transpose(0, 2, 1).ravel(), np.tile(read_marks(cube[0].size), len(cube))


def break_stream(rng, kind, cube):
    """A read must have at least 3 samples."""
    (samples, marks), size = stream_of(cube), cube[0].size
    first = size * rng.integers(len(cube))
    inside = first + rng.integers(1, size - 1)
    match kind:
        case "short read":
            return np.delete(samples, inside), np.delete(marks, inside)
        case "long read":
            return np.insert(samples, inside, 0), np.insert(marks, inside, 0)
        case "cut off":
            return samples[:inside], marks[:inside]
    place, mark = {
        "early tlast": (inside, TLAST),
        "missing tlast": (first + size - 1, TLAST),
        "early tuser": (inside, TUSER),
        "missing tuser": (first, TUSER),
    }[kind]
    marks[place] ^= mark
    return samples, marks


def impossible_settings(rng, build, buffers):
    """Register values that must each fail the exposure. Most are only just out of range."""
    settings, top = buffers.settings, 2**ADDRESS_BITS
    state, result, window, words = buffers.state, buffers.result, buffers.window, buffers.calibration
    registers = register_map(build)

    def last_burst(span):
        return (span.size - 1) // BURST_BYTES * BURST_BYTES

    cases = {
        "no pixels": {"PIXELS": 0},
        "too many pixels": {"PIXELS": registers["PIXELS"].mask + 1 + settings.pixels},
        "no detectors": {"DETECTORS": 0},
        "too many detectors": {"DETECTORS": MOST_DETECTORS + int(rng.integers(1, 4))},
        "no reads": {"READS": 0, "SKIP": 0},
        "one read": {"READS": 1, "SKIP": 0},
        "too many reads": {"READS": build.max_reads + 1},
        "skip leaves one read": {"SKIP": settings.reads - 1},
        "skip past the last read": {"SKIP": settings.reads + int(rng.integers(0, 300))},
        "misaligned state": {"STATE_BASE": state.base + (1 << int(rng.integers(9)))},
        "misaligned result": {"RESULT_BASE": result.base + (1 << int(rng.integers(9)))},
    }
    if build.compact:
        name = f"LIMITS{rng.integers(MOST_DETECTORS)}"
        cases["a q_max"] = {name: registers[name].reset ^ 1 << int(rng.integers(16))}
    if last_burst(result):
        cases |= {
            "wrapping state": {"STATE_BASE": top - last_burst(state)},
            "wrapping result": {"RESULT_BASE": top - last_burst(result)},
            "result in state": {"RESULT_BASE": state.base + last_burst(state)},
            "state in result": {"STATE_BASE": result.base + last_burst(result)},
        }
    if window.size:
        cases |= {
            "wrapping window": {"WINDOW_BASE": top - last_burst(window)},
            "window in state": {"WINDOW_BASE": state.base + last_burst(state)},
            "window in result": {"WINDOW_BASE": result.base + last_burst(result)},
            "state in window": {"STATE_BASE": window.base + last_burst(window)},
            "result in window": {"RESULT_BASE": window.base + last_burst(window)},
        }
    if settings.window:
        spare = settings.pixels - int(settings.window.indices.max())
        cases |= {
            "window without a step": {"WINDOW_STEP": 0},
            "window rows touch": {"WINDOW_STRIDE": 31 * settings.window.step},
            "window rows cross": {"WINDOW_STRIDE": 31 * settings.window.step - 1},
            "window past the end": {"WINDOW_START": settings.window.start + spare},
        }
    if settings.calibration:
        cases |= {
            "no outputs": {"OUTPUTS": 0},
            "too many outputs": {"OUTPUTS": MOST_LANES + 1},
            "misaligned words": {"CALIBRATION_BASE": words.base + (1 << int(rng.integers(9)))},
        }
        for name, span in {"state": state, "result": result, "window": window}.items():
            if span.size:
                cases[f"words in {name}"] = {"CALIBRATION_BASE": span.base + last_burst(span)}
                cases[f"{name} in words"] = {f"{name.upper()}_BASE": words.base + last_burst(words)}
        if last_burst(words):
            cases["wrapping words"] = {"CALIBRATION_BASE": top - last_burst(words)}
    if build.neighbours:
        grids = {"no strips": (0, 8), "too many strips": (MOST_OUTPUTS + 1, 8), "a strip of one": (8, 1)}
        grids |= {
            "a row of three": (1, 3),
            "two strips of two": (2, 2),
            "a strip too wide": (1, MOST_COLUMNS + 1),
        }
        for name, (outputs, strip) in grids.items():
            cases[name] = {"NEIGHBOURS": registers["NEIGHBOURS"].pack(OUTPUTS=outputs, STRIP=strip)}
    if settings.tables and settings.tables.ages + settings.skip < build.max_reads:
        cases["tables too short"] = {"READS": settings.tables.ages + settings.skip + 1}
    return cases


def fixed_values(build):
    """Undoes what a meddling host has left in the bits that a build takes only one value of."""
    return {name: register.reset for name, register in register_map(build).items() if register.fixed}


def flip(rng, state, bits):
    """Flips that many different bits of one state, which is an array of bytes."""
    for bit in rng.choice(8 * len(state), bits, replace=False):
        state[bit // 8] ^= 1 << bit % 8


def fit_with_lost(cube, settings, build, lost):
    """The model's outputs if states are damaged beyond repair. `lost` has pairs of a read and a place."""
    exposure = Exposure(settings, build)
    for k, samples in enumerate(cube):
        exposure.add_read(samples)
        for place in (place for read, place in lost if read == k):
            exposure._lose(place % settings.detectors, place // settings.detectors)
    return exposure.finish()


def random_base(rng, size):
    """Anywhere in the address space, and often such that `size` bytes end at its very top."""
    highest = (2**ADDRESS_BITS - size) // BURST_BYTES
    return BURST_BYTES * int(rng.choice([0, highest, *rng.integers(highest, size=3)]))

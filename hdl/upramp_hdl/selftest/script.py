"""What the self-test's host writes to the core, and what it must read back."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from upramp_model import Build
from upramp_model.formats import COUNTED

from ..layout import WORD_BYTES
from ..loading import encode_settings, encode_tables, encode_words
from ..registers import CONTROL, EVENTS, IDENTITY, STATUS, register_map
from . import scene
from .host import Transfer

_STATE_BYTES = scene.SAMPLES_A_READ * WORD_BYTES
"""No state is wider than a word."""


def _accesses(build: Build, values: Iterable[tuple[str, int]]) -> list[Transfer]:
    registers = register_map(build)
    return [Transfer(registers[name].offset, value) for name, value in values]


def contents(build: Build) -> list[int]:
    """The RAM at the start, in words of the bus: room for the states, then any calibration words."""
    calibration, size = scene.settings(build).calibration, build.bus_width // 8
    image = bytes(_STATE_BYTES) + (encode_words(calibration).tobytes() if calibration else b"")
    return [int.from_bytes(image[start : start + size], "little") for start in range(0, len(image), size)]


def writes(build: Build) -> list[Transfer]:
    """Results go over the state, at the start of the RAM."""
    settings = scene.settings(build)
    bases = {
        "STATE_BASE": 0,
        "RESULT_BASE": 0,
        **({"CALIBRATION_BASE": _STATE_BYTES} if build.calibrated else {}),
    }
    values = encode_settings(settings, build) | bases | {"CONTROL": CONTROL.pack(START=1)}
    return _accesses(build, [*encode_tables(settings.tables), *values.items()])


def checks(build: Build, results: NDArray[np.void]) -> list[Transfer]:
    values = {
        "ID": IDENTITY,
        "STATUS": STATUS.pack(DONE=1),
        "EVENTS": EVENTS.pack(DONE=1),
        "CORRECTED_COUNT": 0,
    }
    values |= {f"{flag.name}_COUNT": int(np.count_nonzero(results["flags"] & flag.value)) for flag in COUNTED}
    return _accesses(build, values.items())

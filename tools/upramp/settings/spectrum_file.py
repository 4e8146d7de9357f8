"""Reading the hit rate and spectrum back from a darks.json, which a user may have edited."""

import json
import math
from itertools import pairwise
from pathlib import Path
from typing import Any

from upramp_model import UprampError
from upramp_sim.instrument.cosmic_rays import Spectrum

from ..files.output import PathLike, expanded

FORMAT_VERSION = 1
_MOST_BYTES = 1 << 20


def _load(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES)
        # Only the names of the input files can be outside ASCII, so an editor's code page does no harm.
        return json.loads(data.decode(json.detect_encoding(data), errors="replace"))
    except OSError as error:
        raise UprampError(f"{path}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise UprampError(f"{path} is not the JSON that `upramp darks` writes: {error}") from error


def _entry(path: Path, table: Any, name: str) -> Any:
    if not isinstance(table, dict) or name not in table:
        raise UprampError(f'{path} has no "{name}"; give the darks.json that `upramp darks` writes')
    return table[name]


def _number(path: Path, name: str, value: Any) -> float:
    if type(value) not in (int, float) or not 0 <= value < 1e300:
        raise UprampError(f'{path}: "{name}" takes plain numbers of 0 or more, not {json.dumps(value)[:40]}')
    return float(value)


def _numbers(path: Path, table: Any, name: str) -> tuple[float, ...]:
    values = _entry(path, table, name)
    if not isinstance(values, list):
        raise UprampError(f'{path}: "{name}" must be a list of numbers')
    return tuple(_number(path, name, value) for value in values)


def read_spectrum(source: PathLike) -> tuple[float, Spectrum]:
    """Hits per second per pixel, and their charges. `source` is a darks.json or its folder."""
    path = expanded(source)
    path = path / "darks.json" if path.is_dir() else path
    content = _load(path)
    version, rate = (
        _number(path, name, _entry(path, content, name))
        for name in ("format_version", "hits_per_second_per_pixel")
    )
    if version > FORMAT_VERSION:
        raise UprampError(f"{path} has format {version:g}; upgrade upramp")
    spectrum = _entry(path, content, "spectrum")
    edges, weights = _numbers(path, spectrum, "edges_e"), _numbers(path, spectrum, "rates")
    if not math.fsum(weights):
        raise UprampError(f"{path} holds no hits to take a spectrum from")
    if len(edges) != len(weights) + 1 or any(low >= high for low, high in pairwise((0, *edges))):
        raise UprampError(f'{path}: "edges_e" must rise from above 0, and have one more entry than "rates"')
    return rate, Spectrum(edges, weights)

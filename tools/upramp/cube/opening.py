"""From what the user names to a Cube."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from numpy.typing import ArrayLike

from upramp_model import UprampError
from upramp_model.parameters import MOST_READS

from ..output import PathLike
from .cards import COMMENTARY, card_value, quiet, value
from .cube import Cube
from .files import Files, files_in, natural_order
from .images import InMemory, Stack
from .ramps import HduChoice, Part, choose_ramp, choose_read, find_parts, in_time_order, read_times

Source = PathLike | Sequence[PathLike] | ArrayLike


@contextmanager
def open_cube(source: Source, hdu: HduChoice = None) -> Iterator[Cube]:
    """Open a file, files of one read each, a folder of those, or an array of 3 or 4 axes.

    `hdu` is an index, a name or "NAME,version", for a file in which several HDUs could be the ramp.
    """
    given: Any = [source] if isinstance(source, str | os.PathLike) else source
    if isinstance(given, Iterator):
        given = list(given)
    if isinstance(given, Sequence) and all(isinstance(item, str | os.PathLike) for item in given):
        with Files() as files:
            yield _from_paths([Path(item) for item in given], hdu, files)
    elif hdu is not None:
        raise UprampError("an array has no HDUs to choose from")
    else:
        yield Cube(InMemory(_as_array(given)), name="the array")


def _as_array(source: Any) -> Any:
    # Lazy arrays, such as HDF5 datasets, stay where they are.
    if hasattr(source, "shape") and isinstance(getattr(source, "dtype", None), np.dtype):
        return source
    try:
        return np.asarray(source)
    except (ValueError, TypeError) as error:
        raise UprampError("the cube is neither file names nor an array with reads of one shape") from error


def _from_paths(paths: list[Path], hdu: HduChoice, files: Files) -> Cube:
    if not paths:
        raise UprampError("no input files were given")
    name = str(paths[0])
    folder = len(paths) == 1 and os.path.isdir(name)  # noqa: PTH112 (Path.is_dir raises on some names)
    paths = natural_order(files_in(paths[0]) if folder else paths)
    if len(paths) == 1:
        name = str(paths[0])
        parts = choose_ramp(find_parts(files.open(paths[0])), hdu, name)
    else:
        name = name if folder else f"{paths[0]} to {paths[-1].name}"
        parts = _one_read_each(paths, hdu, files, name)
    if len(parts) == 1:
        return Cube(parts[0].image, name=name, paths=tuple(paths), headers=parts[0].headers)
    return Cube(
        Stack([part.image for part in parts]),
        name=name,
        paths=tuple(paths),
        headers=_shared_headers(parts[0], parts[-1]),
        times=read_times(parts, name),
    )


def _one_read_each(paths: list[Path], hdu: HduChoice, files: Files, name: str) -> list[Part]:
    if len(paths) > MOST_READS:
        raise UprampError(f"{name} has {len(paths)} reads; the most is {MOST_READS}")
    if len(set(paths)) < len(paths):
        raise UprampError(f"{next(path for path in paths if paths.count(path) > 1)} is given twice")
    reads: list[Part] = []
    for path in paths:
        reads.append(choose_read(find_parts(files.open(path)), hdu, str(path)))
        shape, first = reads[-1].image.shape[-2:], reads[0].image.shape[-2:]
        if shape != first:
            raise UprampError(f"{path} has shape {shape}, but {paths[0]} has {first}")
    return in_time_order(reads)


def _shared_headers(first: Part, last: Part) -> list[fits.Header]:
    """The first read's headers, without the values that have changed by the last read."""

    def holds(card: fits.Card) -> bool:
        later = [value(header, card.keyword) for header in last.headers if _has_value(header, card.keyword)]
        return not later or card_value(card) in later

    with quiet():
        return [fits.Header([card for card in header.cards if holds(card)]) for header in first.headers]


def _has_value(header: fits.Header, keyword: str) -> bool:
    return keyword not in COMMENTARY and keyword in header

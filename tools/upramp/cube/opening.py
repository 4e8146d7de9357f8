"""From what the user names to a Cube."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from astropy.io import fits
from astropy.units import Quantity, UnitsError
from numpy.typing import ArrayLike

from upramp_model import UprampError
from upramp_model.parameters import MOST_READS

from ..files.cards import COMMENTARY, card_value, quiet, value
from ..files.checksums import verify_checksums
from ..files.contents import PRODUCTS, contents_of
from ..files.descriptive import descriptive_header
from ..files.images import InMemory, Stack
from ..files.input import Files, files_in, natural_order
from ..files.limits import check_reads
from ..files.output import PathLike, expanded
from ..files.wcs import description_of, pointing
from .astropy_hdus import AnyHdu, hdu_lists, held_parts, paths_of
from .cube import Cube, OneImageError
from .ramps import HduChoice, RampPart, choose_ramp, choose_read, find_parts
from .sequence import as_ramps, read_times, warn_of_gaps
from .splitting import find_split

Source: TypeAlias = (
    PathLike | Sequence[PathLike] | fits.HDUList | AnyHdu | Sequence[fits.HDUList | AnyHdu] | ArrayLike
)


@contextmanager
def open_cube(source: Source, hdu: HduChoice = None, ramp_reads: int | None = None) -> Iterator[Cube]:
    """Open a file, files of one read each, a folder of those, astropy's HDUs, or an array of 3 or 4 axes.

    `hdu` is an index, a name or "NAME,version", for a file in which several HDUs could be the ramp.
    `ramp_reads` cuts the frames into ramps of that length, whatever the header says.
    """
    given: Any = [source] if _is_path(source) else source
    if isinstance(given, Iterator):
        given = list(given)
    if held := hdu_lists(given):
        yield _from_hdus(held, hdu, ramp_reads)
    elif isinstance(given, Sequence) and all(map(_is_path, given)):
        with Files() as files:
            yield _from_paths([expanded(item) for item in given], hdu, ramp_reads, files)
    elif hdu is not None:
        raise UprampError("an array has no HDUs to choose from")
    else:
        yield _from_array(given, ramp_reads)


@contextmanager
def open_cubes(sources: Any, hdu: HduChoice = None, ramp_reads: int | None = None) -> Iterator[list[Cube]]:
    """Open a source or a list of them. A list of files or HDUs of one read each is one source."""
    one = _is_path(sources) or isinstance(sources, fits.HDUList | AnyHdu) or hasattr(sources, "shape")
    given = [sources] if one else list(sources)
    if len(given) > 1 and all(map(_is_path, given)):
        given = _only_reads([expanded(path) for path in given])
    may_be_reads = len(given) > 1 and all(_is_path(item) or hdu_lists(item) for item in given)
    with ExitStack() as stack:
        cubes: list[Cube] = []
        try:
            for source in given:
                cubes.append(stack.enter_context(open_cube(source, hdu, ramp_reads)))
        except OneImageError:
            if cubes or not may_be_reads:
                raise
            cubes = [stack.enter_context(open_cube(given, hdu, ramp_reads))]
        yield cubes


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _from_array(array: Any, ramp_reads: int | None) -> Cube:
    try:
        if isinstance(array, Sequence) and any(isinstance(part, Quantity) for part in array):
            array = np.stack(array)
        # Lazy arrays, such as HDF5 datasets, stay where they are.
        elif not (hasattr(array, "shape") and isinstance(getattr(array, "dtype", None), np.dtype)):
            array = np.asarray(array)
    except UnitsError as error:
        raise UprampError(f"the reads of the cube have different units: {error}") from error
    except (ValueError, TypeError) as error:
        raise UprampError("the cube is neither file names nor an array with reads of one shape") from error
    headers = []
    if isinstance(array, Quantity):
        array, headers = array.value, [fits.Header({"BUNIT": str(array.unit)})]
    return Cube(InMemory(array), name="the array", headers=headers, ramp_reads=ramp_reads)


def _from_hdus(held: list[list[Any]], hdu: HduChoice, ramp_reads: int | None) -> Cube:
    """`held` is the HDUs of one file, or of a file for each read."""
    paths = paths_of([each for hdus in held for each in hdus])
    if paths:
        _only_reads(paths)
    name = str(paths[0]) if len(paths) == 1 else "the HDU list"
    if len(held) == 1:
        parts = choose_ramp(held_parts(held[0], name), hdu, name)
    else:
        names = [str(next(iter(paths_of(hdus)), f"HDU list {place}")) for place, hdus in enumerate(held)]
        reads = zip(held, names, strict=True)
        parts = _alike([choose_read(held_parts(hdus, own), hdu, own) for hdus, own in reads])
    return _from_parts(parts, name, paths, ramp_reads)


def _from_paths(paths: list[Path], hdu: HduChoice, ramp_reads: int | None, files: Files) -> Cube:
    if not paths:
        raise UprampError("no input files were given")
    name = str(paths[0])
    folder = len(paths) == 1 and os.path.isdir(name)  # noqa: PTH112 (Path.is_dir raises on some names)
    paths = _only_reads(natural_order(files_in(paths[0]) if folder else paths))

    def parts_of(path: Path) -> list[RampPart]:
        def vet(shape: tuple[int, ...], headers: Sequence[fits.Header]) -> None:
            if len(shape) > 2 and shape[-3] > MOST_READS:
                check_reads(find_split(shape, headers, ramp_reads).reads, str(path))

        return find_parts(files.open(path, vet))

    if len(paths) == 1:
        name = str(paths[0])
        parts = choose_ramp(parts_of(paths[0]), hdu, name)
    else:
        name = name if folder else f"{paths[0]} to {paths[-1].name}"
        parts = _alike([choose_read(parts_of(path), hdu, str(path)) for path in paths])
    return _from_parts(parts, name, paths, ramp_reads)


def _from_parts(parts: list[RampPart], name: str, paths: list[Path], ramp_reads: int | None) -> Cube:
    """`parts` are one cube, or its reads."""
    if len(parts) == 1:
        cube = Cube(parts[0].image, name=name, paths=paths, headers=parts[0].headers, ramp_reads=ramp_reads)
    else:
        ramps, parted_by = as_ramps(parts, name)
        cube = Cube(
            Stack([[read.image for read in ramp] for ramp in ramps]),
            name=name,
            paths=paths,
            headers=_shared_headers(ramps[0][0], ramps[-1][-1]),
            times=read_times(ramps, name),
            ramp_reads=ramp_reads,
            parted_by=parted_by,
        )
        first, *others = (pointing(descriptive_header(ramp[0].headers[::-1])) for ramp in ramps)
        cube.one_pointing = all(other == first for other in others)
        if not (cube.times or cube.was_split):
            warn_of_gaps(ramps, name)
    verify_checksums(hdu for part in parts for hdu in part.hdus)
    return cube


def _only_reads(paths: list[Path]) -> list[Path]:
    """Without what upramp has made from reads and left among them."""
    if twice := [path for path, count in Counter(paths).items() if count > 1]:
        raise UprampError(f"{twice[0]} is given twice")
    regular = filter(os.path.isfile, paths)
    products = {path: contents for path in regular if (contents := contents_of(path)) in PRODUCTS}
    if len(products) == len(paths):
        raise UprampError(f"{paths[0]} is {products[paths[0]].value} that upramp wrote, not a ramp cube")
    return [path for path in paths if path not in products]


def _alike(reads: list[RampPart]) -> list[RampPart]:
    first = reads[0].image.shape[-2:]
    for read in reads:
        if (shape := read.image.shape[-2:]) != first:
            raise UprampError(f"{read.file} has shape {shape}, but {reads[0].file} has {first}")
    return reads


def _shared_headers(first: RampPart, last: RampPart) -> list[fits.Header]:
    """The headers of the first and last reads, without the values in which they differ.

    Some instruments write the settings only with the last read. A WCS that lost a card would point
    elsewhere, so each keeps its own.
    """

    def shared(header: fits.Header, others: Sequence[fits.Header]) -> fits.Header:
        def holds(card: fits.Card) -> bool:
            theirs = [value(other, card.keyword) for other in others if _has_value(other, card.keyword)]
            return not theirs or card_value(card) in theirs or description_of(card.keyword) is not None

        return fits.Header([card for card in header.cards if holds(card)])

    with quiet():
        return [
            shared(header, other.headers)
            for read, other in ((first, last), (last, first))
            for header in read.headers
        ]


def _has_value(header: fits.Header, keyword: str) -> bool:
    return keyword not in COMMENTARY and keyword in header

"""A compressed file, unzipped no further than its headers declare."""

import logging
import shutil
import tempfile
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path
from typing import IO

from astropy.io import fits

from upramp_model import UprampError

from .contents import FITS_MAGIC, MAGIC_SIZE, NPY_MAGIC
from .hdus import BLOCK, MOST_HEADER_BLOCKS, ends_header, padded, read_hdu
from .limits import check_pixels
from .npy import declared_image
from .plain_file import File

log = logging.getLogger(__name__)

Vet = Callable[[tuple[int, ...], Sequence[fits.Header]], None]
"""Takes an image's shape and headers, and raises if it is of no use."""

_CHUNK = 1 << 18
_NPY_HEADER = 1 << 14
"""More than NumPy will parse."""
_TAIL = 1 << 16
"""Bytes that may follow the data. Only a stream that is read to its end has its own checksum verified."""
_MOST_OF_THE_DISK = 0.9


def unzip(source: IO[bytes], name: str, folder: str, vet: Vet | None) -> File:
    """A copy in `folder`. One that is cut short or is no data is left for its reader to refuse."""
    try:
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as target:
            copy = _Copy(source, target, name, vet)
            magic = copy.take(MAGIC_SIZE)
            if magic in (FITS_MAGIC, NPY_MAGIC):
                (_copy_fits if magic == FITS_MAGIC else _copy_npy)(copy)
                copy.take(_TAIL)
                if source.read(1):
                    log.warning(f"{name} holds more than its headers declare; the rest was not unzipped")
            return copy.file()
    except OSError as error:
        if error.errno is None:
            raise
        raise _no_room(name, str(error.strerror)) from error


def _no_room(name: str, reason: str) -> UprampError:
    return UprampError(f"cannot unzip {name} into {tempfile.gettempdir()} (TMPDIR): {reason}")


class _Copy:
    def __init__(self, source: IO[bytes], target: IO[bytes], name: str, vet: Vet | None) -> None:
        self._source, self._target, self._name, self._vet = source, target, name, vet
        self.size = 0

    def take(self, size: int) -> bytes:
        data = self._source.read(size)
        self.size += self._target.write(data)
        return data

    def file(self) -> File:
        self._target.flush()
        return File.at(Path(self._target.name), self._name)

    def take_data(self, end: int, shape: tuple[int, ...], headers: Sequence[fits.Header]) -> None:
        check_pixels(shape, self._name)
        if self._vet:
            self._vet(shape, headers)
        free = shutil.disk_usage(self._target.name).free
        if end - self.size > _MOST_OF_THE_DISK * free:
            raise _no_room(self._name, f"it declares {end / 1e9:.3g} GB, and {free / 1e9:.3g} GB are free")
        while self.size < end and self.take(min(_CHUNK, end - self.size)):
            pass


def _copy_npy(copy: _Copy) -> None:
    copy.take(_NPY_HEADER)
    image = declared_image(copy.file())
    copy.take_data(image.end, image.shape, ())


def _copy_fits(copy: _Copy) -> None:
    start, block = 0, FITS_MAGIC + copy.take(BLOCK - MAGIC_SIZE)
    primary: list[fits.Header] = []
    for index in count():
        while block and not ends_header(block) and copy.size - start < MOST_HEADER_BLOCKS * BLOCK:
            block = copy.take(BLOCK)
        hdu = read_hdu(copy.file(), start, index)
        start = hdu.offset + padded(hdu.data_size)
        copy.take_data(start, hdu.image_shape, [hdu.header, *primary])
        primary = primary or [hdu.header]
        block = copy.take(BLOCK)
        if block[:8].upper() != b"XTENSION":
            return

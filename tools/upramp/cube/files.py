"""Input files, known by their contents and never by their names."""

import bz2
import gzip
import lzma
import os
import re
import shutil
import stat
import tempfile
import zlib
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from upramp_model import UprampError

FITS_MAGIC = b"SIMPLE"
NPY_MAGIC = b"\x93NUMPY"
_MAGIC_SIZE = 6
_INFLATERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


@dataclass(frozen=True)
class File:
    """Holds no descriptor open: there may be more files than a process is allowed."""

    name: str
    """As the user gave it."""
    path: Path
    """Where the uncompressed bytes are."""
    size: int
    magic: bytes

    def read(self, offset: int, size: int) -> bytes:
        self.require(offset + size)
        try:
            with self.path.open("rb") as file:
                file.seek(offset)
                data = file.read(size)
        except OSError as error:
            raise UprampError(f"{self.name}: {error.strerror}") from error
        if len(data) < size:
            raise UprampError(f"{self.name} was cut short while it was being read")
        return data

    def require(self, end: int) -> None:
        if end > self.size:
            raise UprampError(
                f"{self.name} is cut short: its header calls for {end} bytes and it holds {self.size}"
            )


class Files(ExitStack):
    """Opens files, and removes on exit the temporary copies of those that were compressed whole."""

    @cached_property
    def _folder(self) -> str:
        return self.enter_context(tempfile.TemporaryDirectory(prefix="upramp-"))

    def open(self, path: Path) -> File:
        try:
            require_regular(path)
            magic = _magic(path)
            inflate = _inflater(magic)
            plain = self._inflated(path, inflate) if inflate else path.absolute()
            return File(str(path), plain, plain.stat().st_size, _magic(plain))
        except (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError) as error:
            reason = getattr(error, "strerror", None) or f"cut short or damaged ({error})"
            raise UprampError(f"{path}: {reason}") from error

    def _inflated(self, path: Path, inflate: Callable[[Path], Any]) -> Path:
        with inflate(path) as source:
            start = source.read(_MAGIC_SIZE)
            try:
                with tempfile.NamedTemporaryFile(dir=self._folder, delete=False) as copy:
                    copy.write(start)
                    # Anything else is refused by its first bytes, however large it is.
                    if start in (FITS_MAGIC, NPY_MAGIC):
                        shutil.copyfileobj(source, copy)
            except OSError as error:
                if error.errno is None:
                    raise
                where = tempfile.gettempdir()
                raise UprampError(f"cannot unzip {path} into {where} (TMPDIR): {error.strerror}") from error
        return Path(copy.name)


def require_regular(path: Path) -> None:
    """Reading anything else may never end."""
    if not stat.S_ISREG(path.stat().st_mode):
        raise UprampError(f"{path} is a folder, a pipe or a device, not a file")


def _magic(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_MAGIC_SIZE)


def _inflater(magic: bytes) -> Callable[[Path], Any] | None:
    return next((inflate for start, inflate in _INFLATERS.items() if magic.startswith(start)), None)


def natural_order(paths: Iterable[Path]) -> list[Path]:
    """`read2` before `read10`."""

    def key(path: Path) -> list[str | int]:
        parts = re.split(r"([0-9]+)", os.fspath(path).casefold())
        return [int(part) if place % 2 else part for place, part in enumerate(parts)]

    return sorted(sorted(paths), key=key)


def files_in(folder: Path) -> list[Path]:
    """Those that are data by their contents or their names, so that a damaged read is not passed over."""

    def is_data(path: Path) -> bool:
        if path.name.startswith(".") or path.is_dir():
            return False
        if re.search(r"\.(fits?|fts|npy)(\.(gz|bz2|xz|fz))?$", path.name, re.IGNORECASE):
            return True
        return path.is_file() and (
            (magic := _magic(path)) in (FITS_MAGIC, NPY_MAGIC) or bool(_inflater(magic))
        )

    try:
        paths = [path for path in folder.iterdir() if is_data(path)]
    except OSError as error:
        raise UprampError(f"{error.filename}: {error.strerror}") from error
    if not paths:
        raise UprampError(f"{folder} is a folder with no FITS or .npy files in it")
    return paths

"""Input files, known by their contents and never by their names."""

import os
import re
import stat
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path

from upramp_model import UprampError

from .contents import FITS_MAGIC, NPY_MAGIC, UNZIP_ERRORS, inflater, magic_of
from .plain_file import File
from .unzipping import Vet, unzip


class Files(ExitStack):
    """Opens files, and removes on exit the temporary copies of those that were compressed whole."""

    @cached_property
    def _folder(self) -> str:
        return self.enter_context(tempfile.TemporaryDirectory(prefix="upramp-"))

    def open(self, path: Path, vet: Vet | None = None) -> File:
        """`vet` may refuse each image of a compressed file before it is unzipped."""
        try:
            require_regular(path)
            inflate = inflater(magic_of(path))
            if not inflate:
                return File.at(path.absolute(), str(path))
            with inflate(path) as source:
                return unzip(source, str(path), self._folder, vet)
        except UprampError:
            raise
        except UNZIP_ERRORS as error:
            reason = getattr(error, "strerror", None) or f"cut short or damaged ({error})"
            raise UprampError(f"{path}: {reason}") from error


def require_regular(path: Path) -> None:
    """Reading anything else may never end."""
    if not stat.S_ISREG(path.stat().st_mode):
        raise UprampError(f"{path} is a folder, a pipe or a device, not a file")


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
            (magic := magic_of(path)) in (FITS_MAGIC, NPY_MAGIC) or bool(inflater(magic))
        )

    try:
        paths = [path for path in folder.iterdir() if is_data(path)]
    except OSError as error:
        raise UprampError(f"{error.filename}: {error.strerror}") from error
    if not paths:
        raise UprampError(f"{folder} is a folder with no FITS or .npy files in it")
    return paths

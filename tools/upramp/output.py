"""Writing files so that a failure leaves nothing behind and overwrites nothing."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from upramp_model import UprampError

PathLike = str | os.PathLike[str]


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any work is done, a file that cannot or must not be written."""
    path = Path(path)
    if path.exists():
        if not path.is_file():
            raise UprampError(f"the output {path} is a folder or a device, not a file")
        if any(Path(source).exists() and path.samefile(source) for source in inputs):
            raise UprampError(f"the output {path} is also an input; choose another name")
    folder = path.resolve().parent
    if not folder.is_dir():
        raise UprampError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(folder, os.W_OK):
        raise UprampError(f"cannot write {path}: its folder is read-only")


@contextmanager
def _scratch(parent: Path, target: Path) -> Iterator[Path]:
    try:
        with tempfile.TemporaryDirectory(prefix=".upramp-", dir=parent) as folder:
            yield Path(folder)
    except OSError as error:
        if error.filename and ".upramp-" not in str(error.filename):
            raise
        raise UprampError(f"cannot write {target}: {error.strerror or error}") from error


@contextmanager
def whole_file(path: PathLike) -> Iterator[Path]:
    """Yields a path to write, which takes the place of `path` only if the block ends well."""
    check_output(path)
    target = Path(path).resolve()
    with _scratch(target.parent, Path(path)) as scratch:
        yield scratch / target.name
        (scratch / target.name).replace(target)


@contextmanager
def whole_folder(path: PathLike) -> Iterator[Path]:
    """Yields a folder to fill, whose entries move into `path` only if the block ends well."""
    target = Path(path).resolve()
    nearest = next(folder for folder in (target, *target.parents) if folder.exists())
    if not nearest.is_dir():
        raise UprampError(f"cannot write into {path}: {nearest} is a file")
    with _scratch(nearest, Path(path)) as scratch:
        yield scratch
        for entry in sorted(scratch.rglob("*")):
            if entry.is_file():
                place = target / entry.relative_to(scratch)
                place.parent.mkdir(parents=True, exist_ok=True)
                entry.replace(place)

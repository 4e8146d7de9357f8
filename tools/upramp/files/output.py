"""Writing files so that a failure leaves nothing behind, and a slip replaces nothing of worth.

Every output goes through `whole_file` or `whole_folder`. Unless forced, they replace a file only if it is
writable, and is text, a picture, or the same kind of thing as what takes its place. Even if forced,
they replace no input of the job in hand.
"""

import os
import stat
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from upramp_model import UprampError

from .contents import Contents, contents_of
from .job_files import job_files

PathLike = str | os.PathLike[str]


def expanded(path: PathLike) -> Path:
    """A path from the user. A leading `~` is the home folder, unless there is a file of that very name."""
    # Path.expanduser raises on a name such as ~a.fits.
    found = Path(path if os.path.lexists(path) else os.path.expanduser(path))  # noqa: PTH111
    # Path drops the dot of ./~, which must not be taken for the home folder the next time.
    return found.absolute() if str(found).startswith("~") else found


def _resolved(path: Path) -> Path:
    """Links are followed, so that the file they name is replaced and they stay links."""
    try:
        return Path(os.path.realpath(path, strict=True))
    except (FileNotFoundError, NotADirectoryError):
        return Path(os.path.realpath(path))
    except OSError as error:
        raise UprampError(f"cannot write {path}: {error.strerror}") from error


def _protect(path: Path, new: Contents | None) -> None:
    """`new` is what would replace the file, if that is known yet."""
    if not path.is_file():
        return
    if not (path.stat().st_mode & stat.S_IWUSR and os.access(path, os.W_OK)):
        raise UprampError(f"the output {path} is read-only; choose another name, or give --force")
    old = contents_of(path)
    if old is Contents.DATA or (new and old not in (new, Contents.TEXT, Contents.PICTURE)):
        raise UprampError(
            f"the output {path} holds {old.value} that this command did not write; "
            "choose another name, or give --force"
        )


def spare(inputs: Iterable[PathLike]) -> None:
    """Until the job in hand ends, none of its outputs may be one of these."""
    with job_files() as files:
        files.add_inputs(map(expanded, inputs))


def check_output(
    path: PathLike, inputs: Iterable[PathLike] = (), contents: Contents | None = None, *, force: bool = False
) -> None:
    """Refuse, before any work is done, a file that cannot or must not be written with `contents`."""
    path = expanded(path)
    folder = _resolved(path).parent
    if path.exists() and not path.is_file():
        raise UprampError(f"the output {path} is a folder or a device, not a file")
    with job_files() as files:
        spare(inputs)
        files.add_output(path, contents)
    if not folder.is_dir():
        raise UprampError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(folder, os.W_OK):
        raise UprampError(f"cannot write {path}: its folder is read-only")
    if not force:
        _protect(path, contents)


@contextmanager
def _scratch(parent: Path, target: Path) -> Iterator[Path]:
    try:
        with tempfile.TemporaryDirectory(prefix=".upramp-", dir=parent) as folder:
            yield Path(folder)
    except OSError as error:
        if error.filename and ".upramp-" not in str(error.filename):
            raise
        raise UprampError(f"cannot write {target}: {error.strerror or error}") from error


def _flush(path: Path) -> None:
    """Some file systems report a full disk only now."""
    with path.open("rb") as file:
        os.fsync(file.fileno())


@contextmanager
def whole_file(path: PathLike, *, force: bool = False) -> Iterator[Path]:
    """Yields a path to write, which takes the place of `path` only if the block ends well."""
    path = expanded(path)
    check_output(path, force=force)
    target = _resolved(path)
    with _scratch(target.parent, path) as scratch:
        yield scratch / target.name
        _flush(scratch / target.name)
        if not force:
            _protect(path, contents_of(scratch / target.name))
        (scratch / target.name).replace(target)


@contextmanager
def whole_folder(path: PathLike, *, force: bool = False) -> Iterator[Path]:
    """Yields a folder to fill, whose entries move into `path` only if the block ends well."""
    path = expanded(path)
    target = _resolved(path)
    nearest = next(folder for folder in (target, *target.parents) if folder.exists())
    if not nearest.is_dir():
        raise UprampError(f"cannot write into {path}: {nearest} is a file")
    with _scratch(nearest, path) as scratch:
        new, old = scratch / "new", scratch / "old"
        new.mkdir()
        old.mkdir()
        yield new
        entries = sorted(entry for entry in new.rglob("*") if entry.is_file())
        with job_files() as files:
            for entry in entries:
                files.add_output(path / entry.relative_to(new))
                if not force:
                    _protect(path / entry.relative_to(new), contents_of(entry))
        with ExitStack() as undo:
            for number, entry in enumerate(entries):
                _flush(entry)
                _move(entry, target / entry.relative_to(new), old / str(number), undo)
            undo.pop_all()


def _move(entry: Path, place: Path, backup: Path, undo: ExitStack) -> None:
    """Each step's undoing is noted before the step, since Ctrl-C may come between any two lines."""

    def attempt(action: Callable[..., object], *arguments: Path) -> None:
        with suppress(OSError):
            action(*arguments)

    if place.is_dir():
        raise UprampError(f"cannot write {place}: a folder has that name")
    for folder in reversed(place.parents):
        if not folder.is_dir():
            if os.path.lexists(folder):
                raise UprampError(f"cannot write {place}: {folder} is a file")
            undo.callback(attempt, folder.rmdir)
            folder.mkdir(exist_ok=True)
    if os.path.lexists(place):
        undo.callback(attempt, backup.replace, place)
        place.replace(backup)
    else:
        undo.callback(attempt, place.unlink)
    entry.replace(place)

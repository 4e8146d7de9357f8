"""The files of the job in hand, so that no output is also an input, or another output, by any name."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from upramp_model import UprampError

from .contents import Contents

_Identity = tuple[int, int] | str


def _identity(path: Path) -> _Identity:
    """The same for all names of one file: through links, and in any case of letters if it exists."""
    try:
        found = path.stat()
    except (OSError, ValueError):
        return os.path.realpath(path)
    return found.st_dev, found.st_ino


class JobFiles:
    """Inputs and outputs may be added in any order."""

    def __init__(self) -> None:
        self._inputs: set[_Identity] = set()
        self._outputs: dict[_Identity, tuple[Path, Contents | None]] = {}

    def add_inputs(self, paths: Iterable[Path]) -> None:
        self._inputs.update(_identity(path) for path in paths if os.path.lexists(path))
        for identity in self._inputs & self._outputs.keys():
            raise UprampError(
                f"the output {self._outputs[identity][0]} is also an input; choose another name"
            )

    def add_output(self, path: Path, contents: Contents | None = None) -> None:
        """One output may be added again, and is known by its `contents`."""
        _, earlier = self._outputs.setdefault(_identity(path), (path, contents))
        if earlier and contents and earlier is not contents:
            raise UprampError(
                f"{earlier.value} and {contents.value} cannot both be {path}; choose another name"
            )
        self.add_inputs(())


_in_hand: ContextVar[JobFiles | None] = ContextVar("job files", default=None)


@contextmanager
def job_files() -> Iterator[JobFiles]:
    """Those of the enclosing block if there is one, so that a command shares them with the job it calls."""
    files = _in_hand.get() or JobFiles()
    token = _in_hand.set(files)
    try:
        yield files
    finally:
        _in_hand.reset(token)

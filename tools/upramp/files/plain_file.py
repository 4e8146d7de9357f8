"""A file's uncompressed bytes."""

from dataclasses import dataclass
from pathlib import Path

from upramp_model import UprampError

from .contents import magic_of


@dataclass(frozen=True)
class File:
    """Holds no descriptor open: there may be more files than a process is allowed."""

    name: str
    """As the user gave it."""
    path: Path
    """Where the uncompressed bytes are."""
    size: int
    magic: bytes

    @classmethod
    def at(cls, path: Path, name: str) -> "File":
        return cls(name, path, path.stat().st_size, magic_of(path))

    def read(self, offset: int, size: int) -> bytes:
        self.require(offset + size)
        if len(data := self._read(offset, size)) < size:
            raise UprampError(f"{self.name} was cut short while it was being read")
        return data

    def _read(self, offset: int, size: int) -> bytes:
        try:
            with self.path.open("rb") as file:
                file.seek(offset)
                return file.read(size)
        except OSError as error:
            raise UprampError(f"{self.name}: {error.strerror}") from error

    def require(self, end: int) -> None:
        if end > self.size:
            raise UprampError(
                f"{self.name} is cut short: its header calls for {end} bytes and it holds {self.size}"
            )

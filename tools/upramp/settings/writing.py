"""Writing an instrument file, without losing one that a person wrote."""

import logging
import os
import zlib
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

import tomlkit

from upramp_model import UprampError

from ..files.output import PathLike, expanded
from .catalogue import SETTINGS
from .given import Given
from .kinds import WINDOW, is_path
from .reading import FILE_NAME, FORMAT_VERSION, VERSION_KEY, read_text

log = logging.getLogger(__name__)

_MARK = "# Edit this file freely. This number lets upramp see that you have, and then keep it: "


class NewInstrumentFile:
    """The instrument file of a job's output folder. Make it before the work, since it may refuse."""

    def __init__(self, output: PathLike, given: Given, *, force: bool) -> None:
        self.folder = expanded(output)
        path = self.folder / FILE_NAME
        self._edited = path if path.is_file() and not _is_as_written(path) else None
        if self._edited and not force and not any(map(path.samefile, given.paths)):
            raise UprampError(
                f"{path} was written or edited by hand; give it as --instrument to build on it, "
                "choose another folder, or give --force"
            )

    def write(
        self, scratch: Path, sections: Mapping[str, Mapping[str, Any]], notes: Mapping[str, str]
    ) -> None:
        """Into the folder that will become the output. A key is written in the last section that has it.

        `notes` are comments on keys. That of a key in no section says why it is missing.
        """
        lines = ["# An upramp instrument file, for --instrument.", f"{VERSION_KEY} = {FORMAT_VERSION}"]
        homes = {name: title for title, values in sections.items() for name in values}
        for title, values in sections.items():
            own = [name for name in SETTINGS if homes.get(name) == title]
            lines += ["", f"# {title}"] * bool(own)
            for name in own:
                comment = f"  # {notes[name]}" if name in notes else ""
                lines.append(f"{name} = {self._toml(name, values[name])}{comment}")
        if missing := [f"# No {name}: {note}." for name, note in notes.items() if name not in homes]:
            lines += ["", *missing]
        text = "\n".join([*lines, "", _MARK])
        (scratch / FILE_NAME).write_text(f"{text}{_checksum(text)}\n", encoding="utf-8", errors="replace")
        if self._edited:
            names = (f"instrument.{number}.toml" for number in count(1))
            spare = next(name for name in names if not os.path.lexists(self.folder / name))
            (scratch / spare).write_text(read_text(self._edited), encoding="utf-8")
            log.warning(f"your own {FILE_NAME} is kept as {self.folder / spare}")

    def _toml(self, name: str, value: Any) -> str:
        kind = SETTINGS[name].kind
        if is_path(kind):
            place = expanded(value).parent.resolve() / expanded(value).name
            value = Path(os.path.relpath(place, self.folder.resolve())).as_posix()
        elif kind is WINDOW and isinstance(value, bool):
            value = "centre" if value else "none"
        elif isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
            value = int(value)
        return tomlkit.item(value).as_string()


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode(errors='replace')):08x}"


def _is_as_written(path: Path) -> bool:
    text, mark, checksum = read_text(path).rpartition(_MARK)
    return checksum.strip() == _checksum(text + mark)

"""Reading an instrument file: flat TOML, as people save it."""

import difflib
import json
import os
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from upramp_model import UprampError

from ..files.output import PathLike, expanded
from .catalogue import SETTINGS, SPELLINGS
from .kinds import DECIMAL_COMMA, WHOLE, is_path

FILE_NAME = "instrument.toml"
VERSION_KEY = "format_version"
FORMAT_VERSION = 1

_MOST_BYTES = 1 << 20
_OF_ONE_CALL = ("output", "force", "flat", "picture", "beside", "instrument")
"""Flags that say nothing of an instrument."""
_BARE_VALUE = re.compile(r"^([^=#\n]*=[ \t]*)([^\"'#\n]*?)([ \t]*(?:#.*)?)$", re.MULTILINE)
_WORD_PROCESSOR = str.maketrans("\u201c\u201d\u2018\u2019\u2212", "\"\"''-")


def locate(source: PathLike) -> Path:
    """A folder stands for the instrument file in it."""
    path = expanded(source)
    return path / FILE_NAME if path.is_dir() else path


def read_instrument(path: Path) -> dict[str, Any]:
    """The settings by their names in the catalogue. Paths lead from the working folder."""
    entries = _parse(path, read_text(path))
    names = {key: re.sub(r"[-\s]+", "_", key.strip().lstrip("-")).casefold() for key in entries}
    names = {key: SPELLINGS.get(name, name) for key, name in names.items()}
    for key in entries:
        if names[key] == VERSION_KEY:
            _check_version(path, entries[key])
    values: dict[str, Any] = {}
    for key, name in names.items():
        if name in values:
            raise UprampError(f"{path} gives {name} twice; keep one")
        if name != VERSION_KEY:
            values[name] = _value(path, key, name, entries[key])
    return values


def nearest(name: str, known: Iterable[str]) -> str:
    """The end of a message that refuses `name`."""
    close = difflib.get_close_matches(name, known, 1, 0.5)
    return f"; did you mean {close[0]}?" if close else ""


def read_text(path: Path) -> str:
    """With plain line ends, whatever the encoding."""
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise UprampError(f"{path}: {error.strerror}") from error
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeError:
        text = data.decode("cp1252", errors="replace")
    text = re.sub(r"\r+\n|\r", "\n", text).strip("\ufeff\x1a")
    if len(data) > _MOST_BYTES or "\0" in text or text.startswith(("SIMPLE  =", "{")):
        raise UprampError(f"{path} is not an instrument file, which is TOML text such as `gain = 2.5`")
    return text


def _parse(path: Path, text: str) -> dict[str, Any]:
    def lower_truth(match: re.Match[str]) -> str:
        return match[1] + match[2].lower() + match[3] if match[2].lower() in ("true", "false") else match[0]

    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError):
        text = re.sub(r"[^\S\n\t]", " ", text).translate(_WORD_PROCESSOR)
    try:
        return tomllib.loads(_BARE_VALUE.sub(lower_truth, text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        lines = text.rstrip().split("\n")
        place = re.search(r"at line (\d+)", str(error))
        number = min(int(place[1]), len(lines)) if place else len(lines)
        line = lines[number - 1].strip()
        raise UprampError(f"{path}, line {number}, `{line[:60]}`: {_diagnosis(line, str(error))}") from error


def _diagnosis(line: str, complaint: str) -> str:
    _, equals, value = (part.strip() for part in line.partition("#")[0].partition("="))
    if "Cannot overwrite" in complaint:
        return "this key is given twice; keep one"
    if not equals:
        return "each line must be `key = value`, or a comment that begins with #"
    if re.fullmatch(r"[-+]?[\d.]*(,[\d.]+)+([eE][-+]?\d+)?", value):
        return f"this has a decimal comma, or a list has no [brackets]; {DECIMAL_COMMA}"
    if re.fullmatch(r"[-+]?[\d.]+\s+\S.*|[-+]?[\d.]+[a-df-wA-DF-Z%].*", value):
        return "give the number alone, with no unit or spaces"
    if re.fullmatch(r"[-+]?(\.\d+|\d+\.|0\d[\d.]*)", value):
        return "TOML needs a digit on each side of the point, as in 0.5, and no leading zeros"
    if "\\" in value:
        return "write a path with / between its folders"
    if value and value[0] not in "\"'[":
        return f'text needs quotes, as in "{value[:40]}"'
    return f"this is not TOML: {complaint.partition(' (at ')[0].lower()}"


def _check_version(path: Path, value: Any) -> None:
    try:
        version = WHOLE.take(value)
    except ValueError as error:
        raise UprampError(f"{path}: {VERSION_KEY} {error}") from None
    if version != FORMAT_VERSION:
        remedy = "upgrade upramp" if version > FORMAT_VERSION else f"the first is {FORMAT_VERSION}"
        raise UprampError(f"{path} has {VERSION_KEY} {version}; {remedy}")


def _value(path: Path, key: str, name: str, value: Any) -> Any:
    if isinstance(value, dict):
        raise UprampError(f"{path} has a table [{key}], but an instrument file is flat; leave that line out")
    if name in _OF_ONE_CALL:
        raise UprampError(f"{path} has the key {key}, which is for the command line alone")
    if name not in SETTINGS:
        raise UprampError(f"{path} has the unknown key {key}{nearest(name, [*SETTINGS, VERSION_KEY])}")
    try:
        value = SETTINGS[name].kind.take(value)
    except ValueError as error:
        raise UprampError(f"{path}: {key} {error}") from None
    if not is_path(SETTINGS[name].kind):
        return value
    if re.search(r"[\0-\x1f]", value):
        raise UprampError(f"{path}: {key} has a backslash; write a path with / between its folders")
    folder = (path.resolve() if path.is_symlink() else path).parent
    return str(folder / os.path.expanduser(value.replace("\\", "/")))  # noqa: PTH111, which takes ~a.fits

"""The kinds of value that a setting can have.

Each kind turns what a user gave, as a flag's text, a TOML value or a Python object, into a plain value.
It raises ValueError with the rest of a sentence that begins with the setting's name.
Ranges are checked by the jobs, which know what else was given.
"""

import numbers
import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

DECIMAL_COMMA = "write a number with a decimal point, as in 2.5, and with no comma"

_COUNTS = ("DN", "adu", "ct")
_UNITS = {
    "e-": ("electron",),
    "e-/s": ("electron/s",),
    "e-/DN": tuple(f"electron/{count}" for count in _COUNTS),
    "DN": _COUNTS,
    "DN2": tuple(f"{count}2" for count in _COUNTS),
    "nW/m2/sr": ("nW/(m2 sr)",),
    "per deg2": ("1/deg2",),
    "": ("pix",),
}
"""Astropy's names for our units, where they differ."""
_TRUTHS = {"true": True, "yes": True, "false": False, "no": False}


@dataclass(frozen=True)
class Kind:
    metavar: str
    """Stands for the value in --help. A switch has none."""
    take: Callable[[Any], Any]
    repeats: bool = False
    """The flag may be given more than once."""

    def shown_as(self, metavar: str) -> "Kind":
        return replace(self, metavar=metavar)


def _refusal(wanted: str, value: object) -> ValueError:
    if isinstance(value, str) and re.fullmatch(r"\s*[-+]?[\d.]+,[\d,.]+([eE][-+]?\d+)?\s*", value):
        return ValueError(f"is {value!r}, with a decimal comma or a thousands separator; {DECIMAL_COMMA}")
    return ValueError(f"must be {wanted}, not {repr(value)[:60]}")


def _plain(value: Any, unit: str = "") -> Any:
    """An astropy quantity in `unit`, and NumPy's numbers and arrays as Python's."""
    if hasattr(value, "to_value"):
        for name in (*_UNITS.get(unit, (unit,)), ""):
            for each in (name, f"({name})/pix"):
                with suppress(ValueError):
                    return np.asarray(value.to_value(each)).tolist()
        raise ValueError(f"must be {f'in {unit}' if unit else 'a plain number'}, not {value}")
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _word(value: object) -> str | None:
    return value.strip().casefold() if isinstance(value, str) else None


def _number(value: Any, unit: str = "", wanted: str = "a number") -> float:
    value = _plain(value, unit)
    if isinstance(value, str | numbers.Real) and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            return float(value)
    raise _refusal(wanted, value)


def _whole(value: Any, wanted: str = "a whole number") -> int:
    if type(value) is int:
        return value
    if not (number := _number(value, wanted=wanted)).is_integer():
        raise _refusal(wanted, value)
    return int(number)


def _pair(value: Any, separator: str, wanted: str) -> tuple[int, int]:
    with suppress(TypeError, ValueError):
        first, second = map(_whole, value.casefold().split(separator) if isinstance(value, str) else value)
        return first, second
    raise ValueError(f"must be {wanted}, not {value!r}")


def _switch(value: Any) -> bool:
    value = _TRUTHS.get(_word(value) or "", _plain(value))
    if value not in (False, True):
        raise _refusal("true or false", value)
    return bool(value)


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise _refusal("text", value)
    return value


def _path(value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value):
        raise _refusal("the name of a file", value)
    return os.fspath(value)


def _levels(value: Any) -> float | tuple[float, ...]:
    value = _plain(value, "DN")
    # No level is under 1,000 DN, so 58,855 and 58855,5 are each one number, wrongly written.
    if isinstance(value, str) and "," in value and not re.search(r",\d{1,3}(,|$)", value):
        value = value.split(",")
    if not isinstance(value, list | tuple) or not value:
        return _number(value, "DN")
    levels = tuple(_number(level, "DN") for level in value)
    return levels if len(levels) > 1 else levels[0]


def _flux(value: Any) -> float | str:
    return "auto" if _word(value) == "auto" else _number(value, "e-/s", "a number or auto")


def _window(value: Any) -> bool | tuple[int, int]:
    value = _plain(value)
    if value is None or isinstance(value, bool):
        return bool(value)
    if (word := _word(value)) in ("centre", "center", "none"):
        return word != "none"
    return _pair(value, ",", "centre, none or X,Y")


def _size(value: Any) -> int | tuple[int, int]:
    value, wanted = _plain(value), "N or WIDTHxHEIGHT"
    if isinstance(value, list | tuple) or "x" in (_word(value) or ""):
        return _pair(value, "x", wanted)
    return _whole(value, wanted)


def _hdu(value: Any) -> int | str:
    return value if isinstance(value, str) else _whole(value, "an index or a name")


def _switch_or_count(value: Any) -> int:
    return _switch(value) if isinstance(value, bool | np.bool_) else _whole(value)


def number(unit: str = "") -> Kind:
    metavar = unit.upper().replace("-", "").replace("/", "_PER_")
    return Kind(metavar if 0 < len(unit) < 7 else "X", lambda value: _number(value, unit))


def one_of(choices: Iterable[str]) -> Kind:
    names = tuple(choices)

    def take(value: Any) -> str:
        if (word := _word(value)) not in names:
            raise _refusal(" or ".join(names), value)
        return str(word)

    return Kind("|".join(names), take)


def some_of(choices: Iterable[str]) -> Kind:
    one = one_of(choices)

    def take(value: Any) -> tuple[str, ...]:
        several = isinstance(value, Iterable) and not isinstance(value, str)
        return tuple(map(one.take, value if several else [value]))

    return Kind(one.metavar, take, repeats=True)


WHOLE = Kind("N", _whole)
SWITCH = Kind("", _switch)
SWITCH_OR_COUNT = Kind("", _switch_or_count)
TEXT = Kind("NAME", _text)
PATH = Kind("FILE", _path)
LEVELS = Kind("DN[,DN...]", _levels)
FLUX = Kind("E_PER_S|auto", _flux)
WINDOW = Kind("X,Y|centre|none", _window)
CORNER = Kind("X,Y", lambda value: _pair(_plain(value), ",", "X,Y"))
SIZE = Kind("N|WxH", _size)
HDU = Kind("HDU", _hdu)


def is_path(kind: Kind) -> bool:
    return kind.take is _path

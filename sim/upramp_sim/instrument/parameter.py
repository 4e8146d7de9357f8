"""A number that describes the instrument. Its check, flag and FITS card all come from one line."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

from upramp_model import SettingError
from upramp_model.checks import check_whole


class Parameter(NamedTuple):
    default: float
    keyword: str
    meaning: str
    """With its unit, and short enough for a FITS comment: 47 characters."""
    least: float
    most: float
    whole: bool


def parameter(
    default: float, keyword: str, meaning: str, least: float, most: float, *, whole: bool = False
) -> Any:
    known = Parameter(default, keyword, meaning, least, most, whole)
    return field(default=default, metadata={"setting": known})


def check_range(name: str, value: float, least: float, most: float) -> None:
    if not isinstance(value, numbers.Real) or not least <= value <= most:
        raise SettingError(f"{name.replace('_', ' ')} must be from {least:g} to {most:g}, not {value}")


@dataclass(frozen=True, kw_only=True)
class Part:
    """A group of settings, each checked on construction."""

    @classmethod
    def settings(cls) -> dict[str, Parameter]:
        return {item.name: item.metadata["setting"] for item in fields(cls) if item.metadata}

    @classmethod
    def taking(cls, given: Mapping[str, Any]) -> Self:
        """This part with those of `given` that are its own."""
        return cls(**{name: given[name] for name in cls.settings() if name in given})

    def values(self) -> dict[str, float]:
        return {
            name: (int if known.whole else float)(getattr(self, name))
            for name, known in self.settings().items()
        }

    def __post_init__(self) -> None:
        for name, known in self.settings().items():
            if known.whole:
                check_whole(name, getattr(self, name), int(known.least), int(known.most))
            check_range(name, getattr(self, name), known.least, known.most)

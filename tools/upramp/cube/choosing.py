"""What is given wins over the header, and the header over a default. What is assumed is said."""

import logging
import math

from ..settings import FLAG, Given, flag_of
from .cube import Cube
from .keywords import INFERRED, Choice

log = logging.getLogger(__name__)

DEFAULT = "default"
_AGREEMENT = 0.005
"""Lets a flag give a header's value to three figures."""


def stated(given: Given, setting: str) -> Choice | None:
    """By a flag or the instrument file."""
    return Choice(given.values[setting], given.origin(setting)) if setting in given.values else None


def in_header(cube: Cube, setting: str) -> Choice | None:
    """`setting` is frame_time, gain, read_noise or ceiling."""
    return Choice(getattr(cube, setting), cube.origins[setting]) if setting in cube.origins else None


def choose(cube: Cube, setting: str, given: Given, default: float, found: Choice | None = None) -> Choice:
    """`found` is what the cube says, where that is not simply its header's value."""
    found, taken = found or in_header(cube, setting), stated(given, setting)
    if taken and found:
        warn_if_overridden(cube, setting, taken, found)
    return taken or found or Choice(default, DEFAULT)


def warn_if_overridden(cube: Cube, setting: str, taken: Choice, found: Choice) -> None:
    if math.isclose(taken.value, found.value, rel_tol=_AGREEMENT):
        return
    what, kind = f"{flag_of(setting)} {taken.value:g}", "flag"
    if taken.origin != FLAG:
        what, kind = f"the {taken.origin}'s {setting} = {taken.value:g}", "key"
    log.warning(
        f"{what} was taken, but {cube.name} says {found.value:g} ({found.origin}); "
        f"leave the {kind} out to use that"
    )


def warn_if_assumed(cube: Cube, setting: str, choice: Choice) -> None:
    """For a setting that scales every result."""
    words, flag = setting.replace("_", " "), flag_of(setting)
    if choice.origin == DEFAULT:
        log.warning(
            f"{cube.name} does not give its {words}, so the default {flag} {choice.value:g} was assumed"
        )
    elif choice.origin.endswith(INFERRED):
        log.warning(
            f"{cube.name} does not give its {words}, so {choice.value:g} was assumed from {choice.origin}; "
            f"{flag} overrides it"
        )

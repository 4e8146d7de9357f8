"""The decorator that gives a job its instrument file, plain values, and its entries in `help()`."""

import functools
import inspect
import os
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from inspect import Parameter
from typing import Any, NamedTuple, ParamSpec, TypeVar, Unpack, get_args, get_origin

from upramp_model import SettingError, UprampError

from ..files.job_files import job_files
from ..files.output import expanded, spare
from .catalogue import SETTINGS, SPELLINGS, Setting, flag_of
from .given import Given
from .kinds import PATH, WINDOW, is_path
from .reading import FILE_NAME, nearest

P = ParamSpec("P")
R = TypeVar("R")

INSTRUMENT_HELP = "A TOML file of settings, by the names of the flags. What is given here wins over it."


class ArgumentError(SettingError, TypeError):
    """A setting is unknown or missing, which Python itself calls a TypeError."""


class Taken(NamedTuple):
    """A setting of one job."""

    setting: Setting
    default: Any

    @property
    def help(self) -> str:
        if self.setting.required:
            return f"{self.setting.meaning}  [required, here or in the instrument file]"
        plain = self.default is not None and not isinstance(self.default, bool | tuple)
        default = self.default if plain else self.setting.default
        return self.setting.meaning + (f"  [default: {default}]" if default != "" else "")


def settings_of(job: Callable[..., Any]) -> dict[str, Taken]:
    return vars(job)["settings"]


def takes_settings(
    *also: str, defaults: object = None, **own: Setting
) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """For a function with an `instrument` argument. Its other keyword arguments are looked up by name.

    Its `**` argument takes the keys of an unpacked TypedDict, and `also`. Their `defaults` are attributes.
    `own` replaces entries of the catalogue for this job.
    """

    def decorate(job: Callable[P, R]) -> Callable[P, R]:
        signature = _spelled_out(inspect.signature(job), also, defaults)
        settings = {
            name: Taken(own.get(name, setting), parameter.default)
            for name, setting in SETTINGS.items()
            if (parameter := signature.parameters.get(name))
        }

        @functools.wraps(job)
        def call(*positional: Any, instrument: Any = None, **named: Any) -> R:
            named = _respelt(named)
            for name in named.keys() - signature.parameters.keys():
                raise ArgumentError(f"{job.__name__} has no setting {name!r}{nearest(name, settings)}")
            given = _gather(settings, named, instrument)
            others = {name: value for name, value in named.items() if name not in settings}
            output = signature.bind_partial(*positional, **others).arguments.get("output")
            arguments: dict[str, Any] = {**others, **given.values, "instrument": given}
            try:
                with job_files():
                    spare(_inputs(given, settings, output))
                    return job(*positional, **arguments)
            except UprampError as error:
                _blame_the_file(error, given)
                raise

        call.__doc__ = _with_entries(job.__doc__ or "", settings)
        vars(call).update(__signature__=signature, settings=settings)
        return call

    return decorate


def _spelled_out(signature: inspect.Signature, also: Iterable[str], defaults: object) -> inspect.Signature:
    """With a keyword argument for each name that the `**` argument stands for."""
    *parameters, last = signature.parameters.values()
    if last.kind is not Parameter.VAR_KEYWORD:
        return signature
    types = dict.fromkeys(also, Parameter.empty)
    if get_origin(last.annotation) is Unpack:
        types |= get_args(last.annotation)[0].__annotations__
    parameters += [
        Parameter(name, Parameter.KEYWORD_ONLY, default=getattr(defaults, name, None), annotation=annotation)
        for name, annotation in types.items()
    ]
    return signature.replace(parameters=parameters)


def _respelt(named: Mapping[str, Any]) -> dict[str, Any]:
    for other, name in SPELLINGS.items():
        if other in named and name in named:
            raise ArgumentError(f"{other} and {name} are one setting; give only one")
    return {SPELLINGS.get(name, name): value for name, value in named.items()}


def _take(name: str, take: Callable[[Any], Any], value: Any) -> Any:
    try:
        return take(value)
    except ValueError as error:
        raise SettingError(f"{name.replace('_', ' ')} {error}") from None


def _gather(settings: Mapping[str, Taken], named: Mapping[str, Any], instrument: Any) -> Given:
    own = {name: taken.setting for name, taken in settings.items()}
    flags = {
        name: _take(name, own[name].kind.take, value)
        for name, value in named.items()
        # None leaves a setting open, but to a window it means none.
        if name in own and (value is not None or own[name].kind is WINDOW)
    }
    given = Given.join(flags, None if instrument is None else _take("instrument", PATH.take, instrument), own)
    for name, taken in settings.items():
        if taken.setting.required and name not in given.values:
            raise ArgumentError(f"{flag_of(name)} is missing; give it, or put {name} in the instrument file")
    return given


def _inputs(given: Given, settings: Mapping[str, Taken], output: Any) -> list[Any]:
    """The instrument file, and the files that settings name. One that no file may give is an output."""
    own = {name: settings[name].setting for name in given.values}
    paths = [given.values[name] for name, setting in own.items() if is_path(setting.kind) and setting.in_file]
    # A job may build on the instrument file of its output folder, which NewInstrumentFile looks after.
    rewritten = None if output is None else os.path.realpath(expanded(output) / FILE_NAME)
    return paths + [path for path in given.paths if os.path.realpath(path) != rewritten]


def _blame_the_file(error: UprampError, given: Given) -> None:
    """A message about a value that the user did not type says where it came from."""
    text = str(error)
    blamed = [
        name
        for name, value in given.from_file.items()
        if (is_path(SETTINGS[name].kind) and value in text)
        or (isinstance(error, SettingError) and re.search(rf"\b{name.replace('_', '[-_ ]')}\b", text))
    ]
    if blamed:
        error.args = (f"{text} ({given.path} gives {', '.join(blamed)})",)


def _with_entries(docstring: str, settings: Mapping[str, Taken]) -> str:
    entries = {"instrument": INSTRUMENT_HELP} | {name: taken.help for name, taken in settings.items()}
    lines = [
        textwrap.fill(f"{name}: {text}", 100, initial_indent="  ", subsequent_indent="      ")
        for name, text in entries.items()
    ]
    heading = "Settings, which may be NumPy numbers or astropy quantities:"
    return "\n".join([inspect.cleandoc(docstring), "", heading, *lines])

"""From settings to a Build. An option is a field of Build, with a line here and one in the catalogue."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, Literal, TypedDict

from upramp_model import BUILDS, Build, SettingError
from upramp_model.parameters import MOST_DETECTORS


class BuildKeywords(TypedDict, total=False):
    """The keyword arguments of every job that takes a build."""

    build: Literal["default", "precise", "flight"]
    estimator: Literal["sums", "kalman"]
    compact: bool
    calibrated: bool
    neighbours: bool
    max_columns: int
    triple: bool


OPTIONS = tuple(each.name for each in fields(Build))
OF_KALMAN = ("compact", "neighbours")
"""The options that no other estimator has."""
_BESIDE_THE_BUILD: dict[str, dict[str, Any]] = {
    "precise": {"design_flux": "auto"},
    "flight": {"design_flux": "auto", "check_bits": True},
}
"""The settings of an exposure that a name stands for."""


def stands_for(name: str) -> dict[str, Any]:
    """The settings that `--build NAME` saves typing."""
    build = BUILDS[name]
    own = {key: value for key, value in vars(build).items() if value != getattr(Build, key)}
    return own | _BESIDE_THE_BUILD.get(name, {})


NAMED = {key for name in BUILDS for key in stands_for(name)}
"""The settings that a build's name decides."""


def columns_holding(columns: int, detectors: int) -> int:
    """The usual `max_columns`, doubled until the neighbour stage holds a row of these detectors."""
    most = Build.max_columns
    while most * MOST_DETECTORS < columns * detectors:
        most *= 2
    return most


def choose_build(values: Mapping[str, Any], **needed: Any) -> Build:
    """`values` are a job's settings. `needed` are options that the job has worked out for itself."""
    options = {name: values[name] for name in OPTIONS if name in values}
    if not options.get("neighbours") and options.get("max_columns", Build.max_columns) != Build.max_columns:
        raise SettingError("--max-columns must be given with --neighbours, or a --build that has the stage")
    return Build(**options | needed)

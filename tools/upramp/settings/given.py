"""What a job was given, and by whom. A flag wins over the instrument file, and both over a build's name."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from upramp_model import Build
from upramp_model.neighbours.grid import MOST_COLUMNS
from upramp_model.parameters import MOST_DETECTORS, MOST_READS
from upramp_sim.instrument.noise import Noise

from ..files.output import PathLike
from .builds import NAMED, OF_KALMAN, columns_holding, stands_for
from .catalogue import OF_A_CALIBRATION, OF_ESTIMATOR, Setting, flag_of
from .reading import locate, read_instrument
from .simulated import CLASHES

log = logging.getLogger(__name__)

FLAG, INSTRUMENT = "flag", "instrument file"

_OVERRULES = (
    ("build", ("build", *NAMED)),
    ("preset", ("t", "ratio_floor", "variance_floor")),
    ("read_noise", ("calibrated_read_noise",)),
    ("calibration", ("calibrated",)),
    ("spectrum", ("hit_rate", "orbit")),
    ("full_well", ("ceiling",)),
    *((term, ("read_noise", "calibrated_read_noise")) for term in Noise.settings()),
    *CLASHES.items(),
    *((other, (name,)) for name, others in CLASHES.items() for other in others),
)
"""A flag, and the file's other keys that would undo it."""


@dataclass(frozen=True)
class Given:
    flags: Mapping[str, Any] = field(default_factory=dict)
    """The caller's own settings."""
    path: Path | None = None
    keys: Mapping[str, Any] = field(default_factory=dict)
    """All that the instrument file says, for whichever job, but the keys that would undo a flag."""
    from_file: Mapping[str, Any] = field(default_factory=dict)
    """What this job takes from the file."""
    from_build: Mapping[str, Any] = field(default_factory=dict)
    """What it takes from the build's name."""

    @classmethod
    def join(cls, flags: Mapping[str, Any], source: PathLike | None, own: Mapping[str, Setting]) -> "Given":
        """`own` are the settings that the job takes."""
        if source is None:
            return cls(flags, from_build=_of_the_name(flags.get("build"), flags, own))
        path = locate(source)
        keys = _not_overruled(read_instrument(path), {n: v for n, v in flags.items() if own[n].in_file})
        if "calibration" in keys and not _has_front_end(flags):
            log.warning(
                f"the {flags['build']} build has no front end, so the calibration in {path} is not used"
            )
            keys = _not_overruled(keys, {"calibrated": False})
        taken = {
            name: value
            for name, value in (_implied(keys) | keys).items()
            if name in own and name not in flags and _suits(own[name], value)
        }
        named = _of_the_name(flags.get("build", keys.get("build")), {**taken, **flags}, own)
        return cls(
            flags, path, keys, _of_this_build(taken, {**named, **flags}, path, "estimator" in own), named
        )

    @classmethod
    def of(cls, instrument: "InstrumentFile") -> "Given":
        """Inside a job, `takes_settings` has put one of these in the place of the file's name."""
        assert isinstance(instrument, Given)
        return instrument

    @property
    def values(self) -> dict[str, Any]:
        return {**self.from_build, **self.from_file, **self.flags}

    @property
    def paths(self) -> list[Path]:
        return [self.path] if self.path else []

    def origin(self, name: str) -> str:
        """Of a setting that was given."""
        return INSTRUMENT if name in self.from_file else FLAG


InstrumentFile = PathLike | Given | None


def _not_overruled(keys: dict[str, Any], flags: Mapping[str, Any]) -> dict[str, Any]:
    gone = {key for name, others in _OVERRULES if flags.get(name, False) is not False for key in others}
    if flags.get("calibrated") is False:
        gone |= {"calibration", *OF_A_CALIBRATION}
    if flags.get("estimator", "kalman") != "kalman":
        gone |= set(OF_KALMAN)
    return {name: value for name, value in keys.items() if name not in gone}


def _has_front_end(flags: Mapping[str, Any]) -> bool:
    """Unless a flag names a build with none."""
    return "build" not in flags or (stands_for(flags["build"]) | dict(flags)).get("calibrated", False)


def _of_the_name(build: str | None, values: Mapping[str, Any], own: Mapping[str, Setting]) -> dict[str, Any]:
    """What a named build adds to `values`. With another estimator, it adds nothing of kalman's."""
    gone = () if values.get("estimator", "kalman") == "kalman" else (*OF_KALMAN, *OF_ESTIMATOR["kalman"])
    named = stands_for(build) if build else {}
    return {name: value for name, value in named.items() if name in own and name not in (*values, *gone)}


def _implied(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The build that the file's exposure needs."""
    implied: dict[str, Any] = {"calibrated": True} if "calibration" in keys else {}
    if Build.max_reads < keys.get("reads", 0) <= MOST_READS:
        implied["max_reads"] = Build.holding(keys["reads"]).max_reads
    size = keys.get("size", 0)
    width = size[0] if isinstance(size, tuple) else size
    detectors = count if type(count := keys.get("detectors")) is int else 1
    most = columns_holding(min(width, MOST_COLUMNS), min(detectors, MOST_DETECTORS))
    return implied | ({"max_columns": most} if most != Build.max_columns else {})


def _suits(setting: Setting, value: Any) -> bool:
    """A few names mean one thing to one job and another to the next, and the value shows which."""
    try:
        setting.kind.take(value)
    except ValueError:
        return False
    return setting.in_file


def _of_this_build(
    taken: dict[str, Any], flags: Mapping[str, Any], path: Path, has_estimator: bool
) -> dict[str, Any]:
    """Without the keys of another estimator, or of a calibration when there is none."""
    values = {**taken, **flags}
    estimator = values.get("estimator", Build.estimator)
    if not values.get("neighbours"):
        taken = {name: value for name, value in taken.items() if name != "max_columns"}
    others = OF_ESTIMATOR if has_estimator else {}
    lacks = {f"--estimator {other}": names for other, names in others.items() if other != estimator}
    if "calibration" not in values:
        lacks[flag_of("calibration")] = OF_A_CALIBRATION
    for need, names in lacks.items():
        if unused := [name for name in names if name in taken]:
            log.warning(f"without {need}, these keys of {path} were not used: {', '.join(unused)}")
            taken = {name: value for name, value in taken.items() if name not in unused}
    return taken

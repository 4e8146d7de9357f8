"""What a user can ask of `run` and `configure`, in the cube's units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Literal, SupportsFloat, SupportsInt

from upramp_model import SettingError
from upramp_model.calibration.formats import ROW_GAIN, ROW_MEMORIES
from upramp_model.checks import check_choice, check_positive, check_real
from upramp_model.formats import SAMPLE

from ..estimators import sums
from ..files.output import PathLike
from ..products.calibration.maps import Maps
from ..settings import Given, flag_of
from ..settings.builds import BuildKeywords
from ..settings.catalogue import OF_A_CALIBRATION, OF_ESTIMATOR

_LARGEST = 1e12
_AMOUNTS = ("read_noise", "calibrated_read_noise", "saturation", "variance_floor", "reference_limit")

Real = SupportsFloat | None
Whole = SupportsInt | None


class Keywords(BuildKeywords, total=False):
    """The keyword arguments that `run` and `configure` share, as an editor offers them."""

    frame_time: Real
    skip: Whole
    read_noise: Real
    gain: Real
    saturation: Real
    ceiling: Real | Sequence[SupportsFloat]
    floor: Real
    invert: bool
    window: bool | str | Sequence[SupportsInt] | None
    check_bits: bool
    preset: Literal["survey", "paper"]
    t: Whole
    ratio_floor: Real
    variance_floor: Real
    arm: Whole
    design_flux: Real | Literal["auto"]
    threshold: Real
    calibration: PathLike | None
    corner: str | Sequence[SupportsInt] | None
    without: Sequence[str]
    calibrated_read_noise: Real
    reference_limit: Real
    row_gain: Real
    row_memory: Whole


class RunKeywords(Keywords, total=False):
    engine: Literal["rtl", "model"]
    memory: Literal["ddr", "ideal", "litedram"]


@dataclass(frozen=True, kw_only=True)
class Options:
    """Those arguments as plain values. None means: from the header if it is there, else the default.

    The build's options stay in `given`, but for those that other settings are checked against.
    """

    given: Given = field(default_factory=Given)
    engine: str = "rtl"
    estimator: str = "sums"
    compact: bool = False
    calibrated: bool | None = None
    memory: str = "ddr"
    frame_time: float | None = None
    skip: int | None = None
    read_noise: float | None = None
    gain: float | None = None
    saturation: float | None = None
    ceiling: float | tuple[float, ...] | None = None
    floor: float | None = None
    invert: bool = False
    window: bool | tuple[int, int] = True
    check_bits: bool = False
    preset: str = sums.PRESET
    t: int | None = None
    ratio_floor: float | None = None
    variance_floor: float | None = None
    arm: int | None = None
    design_flux: float | Literal["auto"] | None = None
    threshold: float | None = None
    calibration: PathLike | None = None
    corner: tuple[int, int] | None = None
    without: Sequence[str] = ()
    calibrated_read_noise: float | None = None
    reference_limit: float | None = None
    row_gain: float | None = None
    row_memory: int | None = None

    @classmethod
    def of(cls, given: Given) -> "Options":
        own = {each.name for each in fields(cls)}
        return cls(given=given, **{name: value for name, value in given.values.items() if name in own})

    def __post_init__(self) -> None:
        for name in ("frame_time", "gain"):
            if (value := getattr(self, name)) is not None:
                check_positive(name.replace("_", " "), value)
        for name in _AMOUNTS:
            if (value := getattr(self, name)) is not None:
                check_real(name.replace("_", " "), value, _LARGEST)
        for name, value in (("floor", self.floor), *(("ceiling", level) for level in self.ceilings)):
            if value is not None and not math.isfinite(value):
                raise SettingError(f"{name} must be a number, not {value}")
        for estimator, names in OF_ESTIMATOR.items():
            if estimator != self.estimator:
                self._refuse(names, f"is only for --estimator {estimator}")
        if self.estimator != "kalman":
            self._refuse(["compact"], "is only for --estimator kalman")
        if self.compact and self.saturation not in (None, SAMPLE.max):
            raise SettingError(
                "a compact build has no Q_MAX test, so --saturation must stay 65535; give --ceiling instead"
            )
        self._check_front_end()

    @property
    def ceilings(self) -> tuple[float, ...]:
        """None, one for all detectors, or one for each."""
        if self.ceiling is None:
            return ()
        return self.ceiling if isinstance(self.ceiling, tuple) else (self.ceiling,)

    def read_maps(self) -> Maps | None:
        return None if self.calibration is None else Maps.read(self.calibration)

    def _refuse(self, names: Sequence[str], reason: str) -> None:
        for name in names:
            if getattr(self, name) != getattr(Options, name):
                raise SettingError(f"{flag_of(name)} {reason}")

    def _check_front_end(self) -> None:
        if self.row_gain is not None:
            check_real("row gain", self.row_gain, ROW_GAIN.largest)
        if self.row_memory is not None:
            check_choice("row memory", self.row_memory, ROW_MEMORIES)
        if self.calibration is None:
            self._refuse(OF_A_CALIBRATION, "needs --calibration")
        elif self.calibrated is False:
            raise SettingError("a calibration needs a build that is calibrated")

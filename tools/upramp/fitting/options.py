"""From what the user asked for, in the cube's units, to what the registers hold."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from upramp_model import PRESETS, Build, Design, SettingError, Settings, Window
from upramp_model.formats import SAMPLE
from upramp_model.parameters import (
    ESTIMATORS,
    VARIANCE_FLOOR,
    check_choice,
    check_positive,
    check_real,
    check_whole,
)

from ..cube import Cube
from ..cube.scale import Scale, find_scale
from .cadence import choose_cadence

ENGINES = ("rtl", "model")
MEMORIES = ("ddr", "ideal")

_LARGEST = 1e12
_OWN_OPTIONS = {
    "sums": ("preset", "t", "ratio_floor", "variance_floor", "arm"),
    "kalman": ("design_flux", "threshold"),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `run`. None means: from the header if it is there, else the default."""

    engine: str = "rtl"
    estimator: str = "sums"
    memory: str = "ddr"
    frame_time: float | None = None
    skip: int | None = None
    read_noise: float | None = None
    gain: float | None = None
    saturation: float | None = None
    ceiling: float | None = None
    invert: bool = False
    window: bool | tuple[int, int] = True
    preset: str = "survey"
    t: int | None = None
    ratio_floor: float | None = None
    variance_floor: float | None = None
    arm: int | None = None
    design_flux: float | Literal["auto"] | None = None
    threshold: float | None = None

    def __post_init__(self) -> None:
        check_choice("engine", self.engine, ENGINES)
        check_choice("estimator", self.estimator, ESTIMATORS)
        check_choice("memory", self.memory, MEMORIES)
        check_choice("preset", self.preset, tuple(PRESETS))
        for name in ("frame_time", "gain"):
            if (value := getattr(self, name)) is not None:
                check_positive(name.replace("_", " "), value)
        for name in ("read_noise", "saturation", "variance_floor"):
            if (value := getattr(self, name)) is not None:
                check_real(name.replace("_", " "), value, _LARGEST)
        if self.ceiling is not None and not math.isfinite(self.ceiling):
            raise SettingError(f"ceiling must be a number, not {self.ceiling}")
        for estimator, names in _OWN_OPTIONS.items():
            for name in names:
                if estimator != self.estimator and getattr(self, name) != getattr(Options, name):
                    raise SettingError(f"--{name.replace('_', '-')} is only for --estimator {estimator}")


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A run with every choice made. `settings` are for one detector."""

    options: Options
    build: Build
    settings: Settings
    scale: Scale
    frame_time: float
    read_noise: float
    gain: float
    design: Design | None
    """Of the `kalman` tables."""

    def input_level(self, q: float) -> float:
        """A level that the core sees, as `--ceiling` would give it."""
        return _zero_level(self.scale, self.settings.invert) + q * self.scale.step


def _zero_level(scale: Scale, invert: bool) -> float:
    """With `invert`, levels are 65535 minus the cube's values."""
    return SAMPLE.max - (scale.offset + SAMPLE.max * scale.step) if invert else scale.offset


def _limits(options: Options, scale: Scale) -> tuple[int, int]:
    """`q_max` and the ceiling as samples. Unless they are given, mapped data never reaches either."""
    saturation, ceiling = options.saturation, options.ceiling
    if scale.identity:
        for name, level in (("saturation", saturation), ("ceiling", ceiling)):
            if level is not None and not 0 < level <= SAMPLE.max:
                raise SettingError(f"{name} must be above 0 and at most {SAMPLE.max} DN, not {level:g}")
    levels: list[float] = [SAMPLE.max, SAMPLE.max]
    if saturation is not None:
        levels[0] = saturation / scale.step
    if ceiling is not None:
        levels[1] = (ceiling - _zero_level(scale, options.invert)) / scale.step
    q_max, top = np.rint(levels).clip(0, SAMPLE.max).astype(int).tolist()
    return q_max, top


def _window(choice: bool | tuple[int, int], frame_shape: tuple[int, int]) -> Window | None:
    height, width = frame_shape
    spare_x, spare_y = width - Window.COLUMNS, height - Window.ROWS
    fits = spare_x >= 0 and spare_y >= 0
    if isinstance(choice, bool):
        if not (choice and fits):
            return None
        choice = spare_x // 2, spare_y // 2
    if not fits:
        raise SettingError(f"a window needs {Window.COLUMNS} x {Window.ROWS} pixels, not {width} x {height}")
    x, y = choice
    check_whole("the window's x", x, 0, spare_x)
    check_whole("the window's y", y, 0, spare_y)
    return Window(start=y * width + x, stride=width)


def _test(settings: Settings, options: Options, noise: float, scale: Scale) -> Settings:
    """The preset's transient test, with whatever the user overrides. `noise` is in samples."""
    settings = PRESETS[options.preset].apply(settings, noise)
    changes = {name: getattr(options, name) for name in ("t", "ratio_floor", "arm")}
    if options.variance_floor is not None:
        changes["variance_floor"] = min(options.variance_floor / scale.step**2, VARIANCE_FLOOR.largest)
    return replace(settings, **{name: value for name, value in changes.items() if value is not None})


def make_plan(cube: Cube, options: Options) -> Plan:
    build = Build.holding(cube.reads, estimator=options.estimator)
    skip, frame_time = choose_cadence(cube, options.skip, options.frame_time)
    gain = options.gain or cube.gain or 1.0
    read_noise = next(n for n in (options.read_noise, cube.read_noise, Design.read_noise) if n is not None)
    window = _window(options.window, cube.frame_shape)

    scale = find_scale(cube)
    if options.invert and not scale.identity:
        # The least value must not invert to full scale, which is saturation.
        scale = replace(scale, offset=scale.offset - scale.step)
    if options.ceiling is None and not options.invert and cube.ceiling:
        options = replace(options, ceiling=min(cube.ceiling, SAMPLE.max) if scale.identity else cube.ceiling)
    q_max, ceiling = _limits(options, scale)
    settings = Settings(
        pixels=math.prod(cube.frame_shape),
        reads=cube.reads,
        skip=skip,
        invert=options.invert,
        q_max=q_max,
        ceiling=ceiling,
        window=window,
    )
    design = None
    if options.estimator == "kalman":
        chosen = {
            name: value for name in _OWN_OPTIONS["kalman"] if (value := getattr(options, name)) is not None
        }
        design = Design(read_noise=read_noise, gain=gain * scale.step, frame_time=frame_time, **chosen)
        settings = replace(settings, tables=design.tables(cube.reads - skip))
    else:
        settings = _test(settings, options, read_noise / gain / scale.step, scale)
    return Plan(
        options=options,
        build=build,
        settings=settings,
        scale=scale,
        frame_time=frame_time,
        read_noise=read_noise,
        gain=gain,
        design=design,
    )

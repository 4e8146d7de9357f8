"""From what the user asked for, in the cube's units, to what the registers hold."""

import math
from dataclasses import dataclass, replace

import numpy as np

from upramp_model import PRESETS, Build, SettingError, Settings, Window
from upramp_model.formats import SAMPLE
from upramp_model.parameters import ESTIMATORS, VARIANCE_FLOOR, check_choice, check_real, check_whole

from ..cube import Cube
from ..cube.scale import Scale, find_scale
from .cadence import choose_cadence

ENGINES = ("rtl", "model")
MEMORIES = ("ddr", "ideal")
DEFAULT_READ_NOISE = 7.4

_SMALLEST, _LARGEST = 1e-12, 1e12
"""Of a physical setting. Beyond them, derived values leave the range of a float."""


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

    def __post_init__(self) -> None:
        check_choice("engine", self.engine, ENGINES)
        check_choice("estimator", self.estimator, ESTIMATORS)
        check_choice("memory", self.memory, MEMORIES)
        check_choice("preset", self.preset, tuple(PRESETS))
        for name in ("frame_time", "gain"):
            if (value := getattr(self, name)) is not None and not _SMALLEST <= value <= _LARGEST:
                raise SettingError(f"{name.replace('_', ' ')} must be a positive number, not {value}")
        for name in ("read_noise", "saturation", "variance_floor"):
            if (value := getattr(self, name)) is not None:
                check_real(name.replace("_", " "), value, _LARGEST)
        if self.ceiling is not None and not math.isfinite(self.ceiling):
            raise SettingError(f"ceiling must be a number, not {self.ceiling}")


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
    read_noise = next(n for n in (options.read_noise, cube.read_noise, DEFAULT_READ_NOISE) if n is not None)
    window = _window(options.window, cube.frame_shape)

    scale = find_scale(cube)
    if options.invert and not scale.identity:
        # The least value must not invert to full scale, which is saturation.
        scale = replace(scale, offset=scale.offset - scale.step)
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
    return Plan(
        options=options,
        build=build,
        settings=_test(settings, options, read_noise / gain / scale.step, scale),
        scale=scale,
        frame_time=frame_time,
        read_noise=read_noise,
        gain=gain,
    )

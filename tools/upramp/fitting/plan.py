"""From what the user asked for, in the cube's units, to what the core is loaded with."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from upramp_model import Build, Design, Grid, SettingError, Settings, Window
from upramp_model.checks import check_whole
from upramp_model.formats import SAMPLE
from upramp_model.parameters import MOST_DETECTORS

from ..cube import Cube
from ..cube.choosing import DEFAULT, Choice, choose, in_header, stated, warn_if_overridden
from ..cube.scale import Scale, find_scale
from ..estimators import PROFILES
from ..estimators.profile import Conditions
from ..files.cards import Cards
from ..products.calibration.encoding import Encoder, typical_noise
from ..products.calibration.maps import Maps
from ..products.calibration.suiting import suit_to_cube
from ..products.doubts.calibration_file import warn_of_calibration
from ..settings.builds import choose_build, columns_holding
from ..settings.catalogue import OF_ESTIMATOR
from .cadence import choose_cadence
from .calibrated import RunCalibration, scale_for
from .neighbours import choose_grid
from .odd_even import columns_drift_apart
from .options import Options

log = logging.getLogger(__name__)

CALIBRATION = "calibration"
"""The origin of a setting that the maps give for each pixel."""
_MOST_TRIED = 2 * MOST_DETECTORS
"""Exposures that are searched for odd and even columns that drift apart."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A run with every choice made. `settings` are those before any calibration."""

    options: Options
    build: Build
    settings: Settings
    scale: Scale
    frame_time: float
    read_noise: float
    gain: float
    design: Design | None
    cards: Cards
    """Those two are the estimator's own."""
    calibrated: RunCalibration | None
    origins: dict[str, str]
    """Of each setting that the summary explains."""

    def settings_for(self, detectors: Sequence[int]) -> Settings:
        """What the core is loaded with, to take these exposures of the cube as its detectors."""
        if self.calibrated:
            return self.calibrated.settings(self.settings, detectors)
        return replace(self.settings, detectors=len(detectors))

    def input_level(self, q: float) -> float:
        """A level that the core sees, as `--ceiling` would give it."""
        return _zero_level(self.scale, self.settings.invert) + q * self.scale.step


def _zero_level(scale: Scale, invert: bool) -> float:
    """With `invert`, levels are 65535 minus the cube's values."""
    return SAMPLE.max - (scale.offset + SAMPLE.max * scale.step) if invert else scale.offset


def _limit(name: str, level: float | None, zero: float, scale: Scale) -> int:
    """As a sample. Mapped data never reaches a limit that was not given."""
    if level is None:
        return SAMPLE.max
    if scale.identity and not 0 < level <= SAMPLE.max:
        raise SettingError(f"{name} must be above 0 and at most {SAMPLE.max} DN, not {level:g}")
    return int(np.rint((level - zero) / scale.step).clip(0, SAMPLE.max))


def _floor(options: Options, scale: Scale) -> int | None:
    """As a sample. Mapped data may never come down to it."""
    if options.floor is None:
        return None
    if scale.identity and not 0 <= options.floor < SAMPLE.max:
        raise SettingError(f"floor must be at least 0 and below {SAMPLE.max} DN, not {options.floor:g}")
    level = (options.floor - _zero_level(scale, options.invert)) / scale.step
    sample = math.floor(level) if scale.identity else round(level)
    return min(sample, SAMPLE.max) if sample >= 0 else None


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


def _read_noise(cube: Cube, options: Options, maps: Maps | None, gain: float) -> Choice:
    """In e-. A calibration's is what is left after its corrections, so it wins over the header."""
    if maps and (left := stated(options.given, "calibrated_read_noise")):
        return left
    if options.read_noise is None and maps and (measured := typical_noise(maps)) is not None:
        return Choice(measured * gain, CALIBRATION)
    return choose(cube, "read_noise", options.given, Design.read_noise)


def _ceilings(cube: Cube, options: Options, maps: Maps | None, scale: Scale) -> tuple[Sequence[float], str]:
    """The level that pixels share, if there is one, for all detectors or for each. Then its origin."""
    own_ceilings = maps and "CEILING" in maps.planes and "ceiling" not in options.without
    found = None if options.invert or own_ceilings else in_header(cube, "ceiling")
    if levels := options.ceilings:
        if len(levels) > MOST_DETECTORS or len(levels) not in (1, cube.exposures):
            raise SettingError(
                f"ceiling has {len(levels)} values, but {cube.name} has {cube.exposures} "
                f"{'detectors' if cube.exposures > 1 else 'detector'}; "
                f"give one value, or one for each of at most {MOST_DETECTORS}"
            )
        origin = options.given.origin("ceiling")
        # A full well below the converter's full scale contradicts nothing.
        if found and len(levels) == 1 and found.origin != cube.origins.get("factor"):
            warn_if_overridden(cube, "ceiling", Choice(levels[0], origin), found)
        return levels, origin
    if found:
        return [min(found.value, SAMPLE.max) if scale.identity else found.value], found.origin
    return [], CALIBRATION if own_ceilings else DEFAULT


def _build(cube: Cube, options: Options, maps: Maps | None) -> tuple[Build, Grid | None]:
    """The build that was asked for, made to hold the cube, and without the stages that would be idle."""
    values = options.given.values
    build = choose_build(values, max_reads=Build.holding(cube.reads).max_reads, calibrated=bool(maps))
    grid = choose_grid(cube.frame_shape, maps) if build.neighbours else None
    if options.calibrated and not maps:
        order = ", and the neighbour stage takes the pixels in raster order" if grid else ""
        log.warning(
            f"the build is calibrated, but no --calibration was given, so nothing is corrected{order}"
        )
    if not grid:
        return replace(build, neighbours=False, max_columns=Build.max_columns), None
    enough = columns_holding(grid.columns, min(cube.exposures, MOST_DETECTORS))
    return replace(build, max_columns=values.get("max_columns", enough)), grid


def _with_odd_even(maps: Maps, cube: Cube, options: Options, skip: int, scale: Scale) -> Maps:
    """Twice the offsets add a little noise, so a file that does not say gets them only if it needs them."""
    if maps.odd_even is not None or "BIAS" not in maps.planes or "offset" in options.without:
        return maps
    ramps = [(cube, exposure, skip) for exposure in range(cube.exposures)[:_MOST_TRIED]]
    if not columns_drift_apart(ramps, maps.readout, cube.frame_shape, scale.step):
        return maps
    lines = "rows" if maps.readout.transposed else "columns"
    log.warning(
        f"the reference pixels of odd and even {lines} drift apart, so each got its own offset; "
        f"for the same from configure, put ODDEVEN = T in {maps.name}, or calibrate again"
    )
    return replace(maps, odd_even=True)


def make_plan(cube: Cube, options: Options, maps: Maps | None) -> Plan:
    """`maps` are those of the options' calibration file."""
    if maps:
        maps = suit_to_cube(maps, cube.header, cube.frame_shape, options.corner)
        maps.check_fits(cube.exposures, cube.frame_shape)
    build, grid = _build(cube, options, maps)
    skip, skip_origin, (frame_time, time_origin) = choose_cadence(cube, options.given)
    gain, gain_origin = choose(cube, "gain", options.given, Design.gain)
    read_noise, noise_origin = _read_noise(cube, options, maps, gain)
    window = _window(options.window, cube.frame_shape)

    scale = find_scale(cube)
    if maps:
        scale = scale_for(scale, maps, options.invert, read_noise / gain)
    elif options.invert and not scale.identity:
        # The least value must not invert to full scale, which is saturation.
        scale = replace(scale, offset=scale.offset - scale.step)
    levels, ceiling_origin = _ceilings(cube, options, maps, scale)
    zero = _zero_level(scale, options.invert)
    ceilings = tuple(_limit("ceiling", level, zero, scale) for level in levels) or (SAMPLE.max,)
    settings = Settings(
        pixels=math.prod(cube.frame_shape),
        reads=cube.reads,
        detectors=len(ceilings),
        skip=skip,
        invert=options.invert,
        q_max=_limit("saturation", options.saturation, 0, scale),
        ceiling=ceilings if len(ceilings) > 1 else ceilings[0],
        floor=_floor(options, scale),
        window=window,
        grid=grid,
        check_bits=options.check_bits,
    )
    replace(settings, detectors=min(cube.exposures, MOST_DETECTORS)).check_for(build)
    chosen = {
        name: value for name in OF_ESTIMATOR[build.estimator] if (value := getattr(options, name)) is not None
    }
    conditions = Conditions(read_noise, gain, scale.step, frame_time)
    settings, cards, design = PROFILES[build.estimator].prepare(settings, build, conditions, chosen)
    calibrated = None
    if maps:
        encoder = Encoder(
            maps=_with_odd_even(maps, cube, options, skip, scale),
            frame_shape=cube.frame_shape,
            read_noise=read_noise / gain,
            scale=scale,
            invert=options.invert,
            window=divmod(window.start, window.stride)[::-1] if window else None,
        )
        calibrated = RunCalibration.choose(encoder, options)
        warn_of_calibration(maps, cube.header, options.given.keys, gain, gain_origin)
    return Plan(
        options=options,
        build=build,
        settings=settings,
        scale=scale,
        frame_time=frame_time,
        read_noise=read_noise,
        gain=gain,
        design=design,
        cards=cards,
        calibrated=calibrated,
        origins={
            "frame_time": time_origin,
            "skip": skip_origin,
            "read_noise": noise_origin,
            "gain": gain_origin,
            "ceiling": ceiling_origin,
            "saturation": DEFAULT if options.saturation is None else options.given.origin("saturation"),
        },
    )

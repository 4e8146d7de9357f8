"""`upramp configure`: physical settings as all that flight software loads, by the code that `run` uses."""

import logging
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Unpack

import numpy as np

from upramp_hdl.loading import encode_loads, encode_settings, encode_words
from upramp_hdl.registers import register_map
from upramp_model import Build, Settings
from upramp_model.checks import check_whole
from upramp_model.formats import LEAST_FITTED_READS
from upramp_model.parameters import ESTIMATORS, MOST_DETECTORS, MOST_READS, PIXEL_COUNT
from upramp_sim.buffers import Buffers

from ...cube import Cube
from ...files.images import InMemory
from ...files.output import PathLike, expanded, whole_folder
from ...fitting.options import Keywords, Options
from ...fitting.plan import Plan, make_plan
from ...settings import SETTINGS, Given, InstrumentFile, flag_of, takes_settings
from ...settings.kinds import WHOLE
from .images import LoadImage, Section

log = logging.getLogger(__name__)

Writes = list[tuple[str, int]]

_FIRST_VERSION = 2
"""Of the register map that an image can be loaded into."""
_SINCE = {"REFINEMENTS": 3, "RESPONSE_START": 3, "RESPONSE_DATA": 3, "NEIGHBOURS": 3}
"""The version that added each later register."""
_FIRST_LANES = 32
"""The most that `OUTPUTS` could be before version 3."""


@takes_settings(
    defaults=Options,
    reads=SETTINGS["reads"].but(required=True),
    size=SETTINGS["size"].but(required=True),
    detectors=SETTINGS["detectors"].but(kind=WHOLE, meaning="1 to 4.", default="the calibration's, or 1"),
)
def configure(
    output: PathLike,
    *,
    instrument: InstrumentFile = None,
    reads: int | None = None,
    size: int | tuple[int, int] | None = None,
    detectors: int | None = None,
    free_running: bool = False,
    force: bool = False,
    **options: Unpack[Keywords],
) -> list[Path]:
    """Write register values, `kalman` tables and calibration words into the folder `output`.

    `size` is a detector's side, or its (width, height). The other settings are those of `run`.
    """
    assert reads is not None and size is not None
    chosen = Options.of(Given.of(instrument))
    maps = chosen.read_maps()
    if detectors is None:
        detectors = maps.detectors if maps else 1
    plan = make_plan(blank_cube(detectors, reads, size), chosen, maps)
    settings = plan.settings_for(range(detectors))
    _say_what_is_assumed(plan)

    images, words = {}, None
    if settings.calibration:
        order = "one for each sample of a read, in the stream's order"
        words = LoadImage(b"UPRW", [Section(order, encode_words(settings.calibration))])
        images["upramp_calibration"] = words, "Calibration words for upramp_core."
    version, writes = _writes(settings, plan.build, free_running)
    parts = [*_preamble(settings, plan.build, version, words), *_runs(writes, plan.build)]
    images["upramp_config"] = LoadImage(b"UPRC", parts), f"Settings for upramp_core: {_describe(plan)}."
    with whole_folder(output, force=force) as folder:
        names = [file for name, (image, title) in images.items() for file in image.write(folder, name, title)]
    return [expanded(output) / name for name in names]


def blank_cube(detectors: int, reads: int, size: int | tuple[int, int]) -> Cube:
    """Raw samples with no header: all that the flight core will know of its cube."""
    width, height = size if isinstance(size, tuple) else (size, size)
    check_whole("the number of detectors", detectors, 1, MOST_DETECTORS)
    check_whole("the number of reads", reads, LEAST_FITTED_READS, MOST_READS)
    for side in (width, height):
        check_whole("size", side, 1, PIXEL_COUNT.max)
    return Cube(
        InMemory(np.broadcast_to(np.uint16(0), (detectors, reads, height, width))), name="the exposure"
    )


def _say_what_is_assumed(plan: Plan) -> None:
    options, has_noise = plan.options, plan.calibrated and "READ_NOISE" in plan.calibrated.encoder.maps.planes
    used = {"gain": plan.gain}
    if not has_noise and options.calibrated_read_noise is None:
        used["read_noise"] = plan.read_noise
    if plan.design:
        used["frame_time"] = plan.frame_time
    if assumed := [f"{flag_of(name)} {used[name]:g}" for name in used if getattr(options, name) is None]:
        log.warning(f"the transient test depends on settings that were not given; took {' '.join(assumed)}")
    if plan.build.max_columns != options.given.values.get("max_columns", Build.max_columns):
        log.warning(f"rows this long need a core that was built with --max-columns {plan.build.max_columns}")


def _describe(plan: Plan) -> str:
    text = f"{plan.build.method}, read noise {plan.read_noise:.4g} e-, gain {plan.gain:g} e-/DN"
    if design := plan.design:
        text += f", frame time {design.frame_time:g} s, design flux {design.design_flux}"
    return text


def _preamble(settings: Settings, build: Build, version: int, words: LoadImage | None) -> list[Section]:
    """What a driver needs, to check the core and place the buffers. One copy will do as well as three."""
    build = replace(build, triple=False)
    register = register_map(build)["BUILD"]
    needs = register.pack(
        MAX_READS=settings.reads,
        ESTIMATOR=ESTIMATORS.index(build.estimator),
        **{field.name: getattr(build, field.name.lower()) for field in register.fields if field.width == 1},
    )
    samples, buffers = settings.pixels * settings.detectors, Buffers.place(settings, state_bytes=0)
    return [
        Section("the least VERSION, and the BUILD that is needed", [version, needs]),
        Section("samples in a read, bytes of window", [samples, buffers.window.size]),
        Section(
            "calibration words, and their image's CRC-32", [samples, words.checksum] if words else [0, 0]
        ),
    ]


def _writes(settings: Settings, build: Build, free_running: bool) -> tuple[int, Writes]:
    """The least version of the map that can do what is asked, and the writes to the registers that it has."""
    registers, values = register_map(build), encode_settings(settings, build, free_running=free_running)
    loads = encode_loads(settings)
    used = {*dict(loads), *(name for name, value in values.items() if value != registers[name].reset)}
    has_later_field = values.get("OUTPUTS", 1) > _FIRST_LANES or settings.check_bits
    least = _SINCE["REFINEMENTS"] if has_later_field else _FIRST_VERSION
    version = max(_SINCE.get(name, least) for name in used)
    return version, [write for write in (*loads, *values.items()) if _SINCE.get(write[0], 0) <= version]


def _runs(writes: Writes, build: Build) -> list[Section]:
    """Runs of a register's offset, a count, and that many values to write to it."""
    runs = [(name, [value for _, value in run]) for name, run in groupby(writes, lambda write: write[0])]
    return [Section(name, [register_map(build)[name].offset, len(values), *values]) for name, values in runs]

"""Writes the core, its bench and the vectors."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from upramp_hdl.verilog import TOP
from upramp_model import Build, SettingError
from upramp_model.parameters import MOST_DETECTORS

from ...cube import Cube, Source, open_cube
from ...cube.sampling import Sampler
from ...files.output import PathLike, expanded, spare, whole_folder
from ...fitting.options import Keywords, Options
from ...fitting.plan import make_plan
from ...fitting.yosys_memory import yosys_memory
from ...settings import Given, InstrumentFile, flag_of, takes_settings
from ...settings.builds import OPTIONS, choose_build
from ...settings.catalogue import or_header
from ..export.job import core_files
from .scene import built_in
from .vectors import Scene, write_bench

log = logging.getLogger(__name__)

_OF_THE_CORE = {"build", "name", "portable", *OPTIONS}
"""The settings that need no cube."""


@takes_settings(defaults=Options, **or_header("frame_time", "gain", "read_noise", "ceiling"))
def testbench(
    output: PathLike,
    *,
    cube: Source | None = None,
    instrument: InstrumentFile = None,
    hdu: int | str | None = None,
    ramp_reads: int | None = None,
    max_reads: int = Build.max_reads,
    bus_width: int = Build.bus_width,
    name: str = TOP,
    portable: bool = False,
    force: bool = False,
    **options: Unpack[Keywords],
) -> list[Path]:
    """Write the core, a self-checking Verilog-2001 bench and its vectors into the folder `output`.

    The vectors come from a built-in scene that exercises every stage of the build, or else from `cube`,
    with the settings of `run`.
    """
    given = Given.of(instrument)
    with ExitStack() as stack:
        if cube is None:
            for unused in sorted(given.flags.keys() - _OF_THE_CORE):
                raise SettingError(f"{flag_of(unused)} needs --cube: the built-in scene has its own settings")
            build = choose_build(given.values)
            scene = built_in(build)
        else:
            opened = stack.enter_context(open_cube(cube, hdu, ramp_reads))
            spare(opened.paths)
            build, scene = _of_cube(opened, given)
        with whole_folder(output, force=force) as folder, yosys_memory():
            files = core_files(build, name, portable, bench=write_bench(folder, build, scene, name))
            for file, text in files.items():
                (folder / file).write_text(text, encoding="utf-8")
            names = sorted(file.name for file in folder.iterdir())
    return [expanded(output) / file for file in names]


testbench.__test__ = False  # type: ignore[attr-defined]  # or pytest would run it, in a module that imports it


def _of_cube(cube: Cube, given: Given) -> tuple[Build, Scene]:
    """The samples and settings are those of `run`. The build keeps a stage that this cube leaves idle."""
    options = Options.of(given)
    plan = make_plan(cube, options, options.read_maps())
    needed = {name: getattr(plan.build, name) for name in OPTIONS if name not in given.values}
    build = choose_build(given.values, **needed)
    detectors = range(cube.exposures)[:MOST_DETECTORS]
    if len(detectors) < cube.exposures:
        log.warning(
            f"the bench takes the first {len(detectors)} of {cube.exposures} exposures, as its detectors"
        )
    settings = plan.settings_for(detectors)
    samplers = [Sampler(cube, plan.scale, detector, settings.skip) for detector in detectors]
    order = plan.calibrated.encoder.order if plan.calibrated else slice(None)

    def reads() -> Iterator[NDArray[np.uint16]]:
        missing = np.zeros(settings.pixels, bool)
        for k in range(cube.reads):
            yield np.array([sampler.read(k, missing)[order] for sampler in samplers], np.uint16)

    return build, Scene(" ".join(cube.name.split()), settings, reads())

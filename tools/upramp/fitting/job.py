"""Feeds a cube to an engine, and gathers the result."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from upramp_model import Flag, Outputs
from upramp_model.formats import RESULT, Integers
from upramp_model.parameters import MOST_DETECTORS

from ..cube import Cube, Source, open_cube
from ..output import PathLike, check_output
from ..progress import progress_bar
from ..result import Result
from .engines import Engine, open_engine
from .keywords import describe
from .options import Options, Plan, make_plan
from .plateau import Plateaus, PlateauWatch, full_wells

log = logging.getLogger(__name__)

_NO_DATA = np.array((0, 0, Flag.SUR_ERROR, 0), RESULT)
_CEILING_MARGIN = 0.97


def run(
    cube: Source,
    output: PathLike | None = None,
    *,
    hdu: int | str | None = None,
    progress: bool = False,
    **options: Any,
) -> Result:
    """Fit every ramp of `cube`: a file, several files, or an array of shape ([exposures,] reads, y, x).

    `options` are the flags of `upramp run`, such as `engine="model"` or `frame_time=1.5`.
    Notices go to the `upramp` logger, and a mistake raises UprampError.
    """
    chosen = Options(**options)
    with open_cube(cube, hdu=hdu) as opened:
        if output is not None:
            check_output(output, opened.paths)
        result = _fit(opened, make_plan(opened, chosen), progress)
    if output is not None:
        result.write(output)
    return result


def _fit(cube: Cube, plan: Plan, progress: bool) -> Result:
    """Exposures go through the core four at a time, as its four detectors."""
    batches = [
        range(cube.exposures)[n : n + MOST_DETECTORS] for n in range(0, cube.exposures, MOST_DETECTORS)
    ]
    with (
        open_engine(plan.options.engine, plan.build, plan.options.memory, progress=progress) as engine,
        progress_bar("fitting", cube.exposures * cube.reads, "read", show=progress) as bar,
    ):
        outputs, plateaus = zip(
            *(_fit_batch(cube, batch, plan, engine, bar) for batch in batches), strict=True
        )
        header = describe(plan, cube)
        header.update(engine.cards())
    _warn_of_plateaus(full_wells(plateaus), plan)

    def plane(name: str) -> Any:
        return np.concatenate([batch.results[name] for batch in outputs]).reshape(cube.plane_shape)

    window = None
    if plan.settings.window:
        window = np.concatenate([batch.window for batch in outputs])
        window = window.reshape(*cube.plane_shape[:-2], *window.shape[1:])
    return Result(
        slope_raw=plane("slope"), flags=plane("flags"), nreads=plane("nreads"), header=header, window=window
    )


def _fit_batch(cube: Cube, batch: range, plan: Plan, engine: Engine, bar: tqdm) -> tuple[Outputs, Plateaus]:
    settings = replace(plan.settings, detectors=len(batch))
    shape = (settings.detectors, settings.pixels)
    missing = np.zeros(shape, bool)
    watch = PlateauWatch(settings, plan.read_noise / plan.gain / plan.scale.step)

    def reads() -> Iterator[NDArray[np.uint16]]:
        for k in range(cube.reads):
            samples = np.empty(shape, np.uint16)
            for detector, exposure in enumerate(batch):
                frame, bad = plan.scale.samples(cube.frame(exposure, k))
                samples[detector] = frame.ravel()
                if bad is not None:
                    missing[detector] |= bad.ravel()
            watch.see(k, samples)
            yield samples
            bar.update(len(batch))

    outputs = engine.fit(reads(), settings)
    outputs.results[missing] = _NO_DATA
    return outputs, watch.plateaus(outputs.results["flags"] == 0)


def _warn_of_plateaus(levels: Integers, plan: Plan) -> None:
    if levels.size:
        ceiling = plan.input_level(_CEILING_MARGIN * np.percentile(levels, 5))
        shown = math.floor(ceiling) if plan.scale.identity else f"{ceiling:.6g}"
        log.warning(
            f"{levels.size} unflagged ramps flatten out below the ceiling, near "
            f"{plan.input_level(np.median(levels)):.6g}, so their slopes are too low; try --ceiling {shown}"
        )

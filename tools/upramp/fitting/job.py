"""Feeds a cube to an engine, and gathers the result."""

from collections.abc import Iterator, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from upramp_model import Flag, Outputs
from upramp_model.calibration.words import Words
from upramp_model.formats import ESTIMATED
from upramp_model.parameters import MOST_DETECTORS

from ..cube import Cube, Source, open_cube
from ..cube.choosing import Choice, warn_if_assumed
from ..cube.sampling import Sampler
from ..files.contents import Contents
from ..files.output import PathLike, check_output
from ..files.progress import progress_bar
from ..products.result import Result
from ..settings import Given, InstrumentFile, takes_settings
from ..settings.catalogue import or_header
from .doubts import Doubts
from .engines import Engine, open_engine
from .keywords import describe
from .options import Options, RunKeywords
from .plan import Plan, make_plan


@takes_settings(defaults=Options, **or_header("frame_time", "gain", "read_noise", "ceiling"))
def run(
    cube: Source,
    output: PathLike | None = None,
    *,
    instrument: InstrumentFile = None,
    hdu: int | str | None = None,
    ramp_reads: int | None = None,
    force: bool = False,
    progress: bool = False,
    **options: Unpack[RunKeywords],
) -> Result:
    """Fit every ramp of `cube`: a file, several files, or an array of shape ([exposures,] reads, y, x).

    The settings are the flags of `upramp run`, such as `engine="model"` or `frame_time=1.5`.
    Notices go to the `upramp` logger, and a mistake raises UprampError.
    """
    chosen = Options.of(Given.of(instrument))
    with open_cube(cube, hdu, ramp_reads) as opened:
        if output is not None:
            check_output(
                output, [*opened.paths, *filter(None, [chosen.calibration])], Contents.RESULT, force=force
            )
        result = _fit(opened, make_plan(opened, chosen, chosen.read_maps()), progress)
    if output is not None:
        result.write(output, force=force)
    return result


def _fit(cube: Cube, plan: Plan, progress: bool) -> Result:
    """Exposures go through the core four at a time, as its four detectors."""
    warn_if_assumed(cube, "frame_time", Choice(plan.frame_time, plan.origins["frame_time"]))
    header = describe(plan, cube)
    doubts = Doubts(cube, plan, header)
    batches = [
        range(cube.exposures)[n : n + MOST_DETECTORS] for n in range(0, cube.exposures, MOST_DETECTORS)
    ]
    with (
        open_engine(plan.options.engine, plan.build, plan.options.memory, progress=progress) as engine,
        progress_bar("fitting", cube.exposures * cube.reads, "read", show=progress) as bar,
    ):
        outputs, words = zip(
            *(_fit_batch(cube, batch, plan, engine, doubts, bar) for batch in batches), strict=True
        )
        header.update(engine.cards())

    def plane(name: str) -> Any:
        return np.concatenate([batch.results[name] for batch in outputs]).reshape(cube.plane_shape)

    def joined(parts: Sequence[Any]) -> Any:
        if parts[0] is None:
            return None
        return np.concatenate(parts).reshape(*cube.plane_shape[:-2], *parts[0].shape[1:])

    flags = plane("flags")
    result = Result(
        slope_raw=plane("slope"),
        flags=flags,
        nreads=plane("nreads"),
        header=header,
        window=joined([batch.window for batch in outputs]),
        window_levels=joined([batch.levels for batch in outputs]),
        window_words=joined(words),
        known_suspect=doubts.suspects(flags),
    )
    doubts.warn(result.flags)
    return result.with_noise_of(plan.calibrated.encoder.maps) if plan.calibrated else result


def _fit_batch(
    cube: Cube, batch: range, plan: Plan, engine: Engine, doubts: Doubts, bar: tqdm
) -> tuple[Outputs, Words | None]:
    settings = plan.settings_for(batch)
    shape = (settings.detectors, settings.pixels)
    samplers = [Sampler(cube, plan.scale, exposure, settings.skip) for exposure in batch]
    missing = np.zeros(shape, bool)
    watch = doubts.watch(settings)

    def reads() -> Iterator[NDArray[np.uint16]]:
        for k in range(cube.reads):
            samples = np.empty(shape, np.uint16)
            for detector, sampler in enumerate(samplers):
                samples[detector] = sampler.read(k, missing[detector])
            watch.see(k, samples, missing)
            yield samples
            bar.update(len(batch))

    if plan.calibrated:
        outputs, words = plan.calibrated.fit(engine, reads(), settings)
    else:
        outputs, words = engine.fit(reads(), settings), None
    results = outputs.results
    results["slope"][missing] = results["nreads"][missing] = 0
    results["flags"][missing] = results["flags"][missing] & (~ESTIMATED).value | Flag.SUR_ERROR.value
    doubts.take(watch, batch, results, missing)
    return outputs, words

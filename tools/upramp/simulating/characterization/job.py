"""The job: check the settings, carry out the study, and write its page."""

import json
import logging
import math
from dataclasses import replace
from typing import Any

from upramp_model import Build, Settings
from upramp_model.checks import check_whole
from upramp_model.parameters import MOST_COMPACT_READS, MOST_READS
from upramp_sim.instrument import Instrument as Simulated
from upramp_sim.instrument.parameter import check_range

from ...files.output import PathLike, whole_folder
from ...files.progress import progress_bar
from ...settings import SETTINGS, Given, InstrumentFile, takes_settings
from ...settings.catalogue import OF_THE_SIMULATOR
from ...settings.kinds import WHOLE
from ...settings.simulated import MOST_SEED
from ...settings.writing import NewInstrumentFile
from .advice import NO_CEILING, guesses_the_well, write_advice
from .bench import Bench
from .page import write_page
from .performance import RECOMMENDED
from .score import Figures
from .study import PAPER, StudyPlan, carry_out
from .subject import LEAST_SIZE, SIZE, choose_subject, say_what_is_assumed

log = logging.getLogger(__name__)

_LEAST_FITTED = 4
"""Reads. With fewer, no step stands out from a line."""
_DEEPER = 115 / 71
"""The paper's deep exposure over its standard one."""
_SETTLED = 0.02
"""What may be left of the reset anomaly in the first fitted read, as a share of the read noise."""


@takes_settings(
    *OF_THE_SIMULATOR,
    size=SETTINGS["size"].but(kind=WHOLE, meaning="Pixels along the side of each simulated exposure."),
    skip=SETTINGS["skip"].but(default=f"{Settings.skip}, or until the reset has settled"),
    outputs=SETTINGS["outputs"].but(default="to suit the size"),
    calibration=SETTINGS["calibration"].but(meaning="The file to recommend. The study takes its border."),
)
def characterize(
    output: PathLike,
    *,
    instrument: InstrumentFile = None,
    build: str | None = None,
    estimator: str = Build.estimator,
    compact: bool = False,
    neighbours: bool = False,
    calibrated: bool = False,
    calibration: PathLike | None = None,
    reads: int = 71,
    deep_reads: int | None = None,
    skip: int | None = None,
    purity: float = PAPER["purity"],
    exposures: int = 128,
    size: int = SIZE,
    seed: int = 0,
    force: bool = False,
    progress: bool = False,
    **settings: Any,
) -> dict[str, Any]:
    """Find the settings that catch the most hits at a given purity, and measure what they cost.

    Fills the folder `output`, and returns its characterize.json. The instrument is described as for
    `simulate`. The folder's instrument.toml holds the settings that were given, and those recommended.
    `calibrated` studies a calibrated core, which is given each simulated detector's true maps.
    """
    given, most_reads = Given.of(instrument), MOST_COMPACT_READS if compact else MOST_READS
    check_whole("the number of reads", reads, _LEAST_FITTED, most_reads)
    # Options that do not go together are refused now, and not after the search.
    Build(estimator=estimator, compact=compact, neighbours=neighbours)
    if "size" in given.flags:
        check_whole("size", size, LEAST_SIZE, 512)
    subject, size = choose_subject(given, settings, size)
    skip = min(settling_reads(subject), reads - _LEAST_FITTED) if skip is None else skip
    check_whole(f"with {reads} reads, skip", skip, 0, reads - _LEAST_FITTED)
    deep_reads = min(round(reads * _DEEPER), most_reads) if deep_reads is None else deep_reads
    check_whole("the number of deep reads", deep_reads, reads, most_reads)
    check_range("purity", purity, 0, 1)
    check_whole("the number of exposures", exposures, 2, 100_000)
    check_whole("the seed", seed, 0, MOST_SEED)

    bench = Bench(
        instrument=subject,
        estimator=estimator,
        compact=compact,
        neighbours=neighbours,
        size=size,
        reads=reads,
        skip=skip,
        seed=seed,
    )
    bench = bench.calibrated() if calibrated or calibration else bench
    file = NewInstrumentFile(output, given, force=force)
    say_what_is_assumed(given, subject)
    plan = StudyPlan(given=given, bench=bench, deep_reads=deep_reads, exposures=exposures, purity=purity)
    with (
        whole_folder(output, force=force) as folder,
        progress_bar("characterize", plan.samples, "sample", show=progress) as bar,
    ):
        bar.unit_scale = True
        study = carry_out(replace(plan, bench=replace(bench, tick=bar.update)))
        cautions = study.figures["cautions"] = _cautions(study.figures)
        if guesses_the_well(given, bench):
            cautions.append(f"no ceiling is recommended: {NO_CEILING}")
        write_advice(file, folder, given, bench, study.advice)
        (folder / "characterize.json").write_text(json.dumps(study.figures, indent=1, allow_nan=False) + "\n")
        write_page(study, folder, spectrum=settings.get("spectrum"))
    for caution in cautions:
        log.warning(caution)
    return study.figures


def settling_reads(instrument: Simulated) -> int:
    """The usual skip, or more if the reset anomaly outlasts it."""
    detector = instrument.detector
    excess = abs(detector.reset_anomaly) / (_SETTLED * max(instrument.noise.total, 1))
    return max(
        Settings.skip, math.ceil(math.log(max(excess, 1)) * detector.reset_decay / detector.frame_time)
    )


def _cautions(figures: Figures) -> list[str]:
    target, cautions = figures["setup"]["purity"], []
    if not figures["recommended"]["purity_shown_in_search"]:
        cautions.append(
            f"the search could not show a purity of {target:g} for any setting; try more --exposures"
        )
    for run in figures["standard"], figures["deep"]:
        own = run["trials"][RECOMMENDED]
        if own["purity"] and own["purity"]["value"] < target:
            cautions.append(
                f"at {run['reads']} reads, the purity is {own['purity']['value']:.4f}, under {target:g}"
            )
    return cautions

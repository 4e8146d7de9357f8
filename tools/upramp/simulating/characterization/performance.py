"""How a few trials do on fresh exposures. Every pixel is fitted for each."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from upramp_model.formats import Floats, Mask

from ...estimators.profile import NOISE_DIGITS, Trial
from ..science import ScienceScore
from .bench import Bench
from .score import Figures, Score, caught

RECOMMENDED = "recommended"
NO_STAGE = "recommended, no neighbour stage"
SKY_LEVELS = (0.1, 0.3, 1, 3, 10, 30, 100, 300)
"""e-/s"""
_CHARGE_BINS = 30


def _found_and_missed(values: Floats, found: Mask, edges: NDArray[np.floating]) -> Figures:
    counts = {"found": values[found], "missed": values[~found]}
    return {"edges": edges.tolist()} | {
        name: np.histogram(own, edges)[0].tolist() for name, own in counts.items()
    }


def measure(bench: Bench, trials: Mapping[str, Trial], exposures: int, showers: int) -> Figures:
    """The histograms of hits are those of the first trial."""
    scores = {name: Score(bench) for name in trials}
    for batch in bench.batches("check", exposures):
        for name, trial in trials.items():
            results = bench.fit(trial, batch.reads)
            scores[name].add_flags(batch, results["flags"])
            scores[name].add_slopes(batch, results)
    hits = []
    for batch in bench.showered().batches("check shower", showers):
        flags = [bench.fit(trial, batch.reads)["flags"] for trial in trials.values()]
        for score, own in zip(scores.values(), flags, strict=True):
            score.add_shower(batch, own)
        hits.append(np.stack([batch.read, batch.charge, caught(flags[0])])[:, bench.lone_hits(batch)])
    read, charge, found = np.hstack(hits)
    fitted = read > bench.skip
    charge_edges = np.geomspace(
        0.999 * charge.min(initial=1e9), 1.001 * charge.max(initial=1), _CHARGE_BINS + 1
    )
    return {
        "reads": bench.reads,
        "seconds": bench.seconds,
        "exposures": exposures,
        "trials": {name: score.flag_figures() | score.slope_figures() for name, score in scores.items()},
        "by_charge": _found_and_missed(charge[fitted], found[fitted] > 0, np.sort(charge_edges)),
        "by_read": _found_and_missed(read, found > 0, np.arange(bench.reads + 1) - 0.5),
    }


def science(bench: Bench, trial: Trial, exposures: int) -> Figures:
    """What `run` gives a scientist. A build with the neighbour stage is also shown without it."""
    options = {**trial.settings, "estimator": bench.estimator, "compact": bench.compact}
    options["read_noise"] = round(bench.assumed.noise.total, NOISE_DIGITS)
    stages = {RECOMMENDED: bench.neighbours} | ({NO_STAGE: False} if bench.neighbours else {})
    scores = {name: ScienceScore() for name in stages}
    for scene in bench.scenes("science", exposures):
        for name, stage in stages.items():
            scores[name].add(scene, scene.fit(with_maps=bench.build.calibrated, neighbours=stage, **options))
    trials = {name: score.figures() for name, score in scores.items()}
    return {"size": bench.size, "exposures": exposures, "trials": trials}


def against_sky(bench: Bench, trials: Mapping[str, Trial], showers: int) -> Figures:
    """Completeness under zodiacal light alone. It is None where that light saturates every pixel."""
    curves: dict[str, list[object]] = {name: [] for name in trials}
    for level in SKY_LEVELS:
        sky = bench.instrument.sky.dark().with_zodiacal_current(level)
        lit = replace(bench, instrument=replace(bench.instrument, sky=sky)).showered()
        scores = {name: Score(lit) for name in trials}
        for batch in lit.batches("sky", showers):
            for name, trial in trials.items():
                scores[name].add_shower(batch, lit.fit(trial, batch.reads)["flags"])
        for name, score in scores.items():
            curves[name].append(score.flag_figures()["completeness"])
    return {"sky_e_per_s": list(SKY_LEVELS), "completeness": curves}

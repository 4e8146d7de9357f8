"""The whole study: search, then measure the choice on exposures that had no part in it."""

from dataclasses import dataclass, replace
from importlib.metadata import version
from typing import Any

from upramp_hdl.loading import encode_settings, encode_tables
from upramp_model import Build, Correction, Settings
from upramp_model.formats import SAMPLE

from ...estimators import PROFILES
from ...estimators.profile import Trial
from ...settings import Given
from . import examples
from .advice import advise, as_flags, asked_for
from .bench import Bench
from .performance import RECOMMENDED, SKY_LEVELS, against_sky, measure, science
from .score import Figures
from .search import choose, sweep

FORMAT_VERSION = 1
PAPER = {"completeness": 0.985, "purity": 0.993, "pixel_loss": 0.0011}
"""At 107 s and t = 2500, from Zemcov, Crill, Ryan and Staniszewski (2016), arXiv:1606.04563."""

_GEOMETRY = ("PIXELS", "DETECTORS", "NEIGHBOURS")
"""Registers that the study has no say in."""


@dataclass(frozen=True, kw_only=True)
class StudyPlan:
    given: Given
    bench: Bench
    deep_reads: int
    exposures: int
    purity: float

    def part(self, divisor: int) -> int:
        """A share of the exposures. Two are the fewest that have a scatter."""
        return max(self.exposures // divisor, 2)

    @property
    def samples(self) -> int:
        """What the progress bar counts up to."""
        whole, small = self.bench.size**2, self.bench.showered().size ** 2
        usual = whole * (self.part(2) + self.exposures + 4 + 4 * self.part(16))
        usual += small * (self.part(8) + self.part(4) + len(SKY_LEVELS) * self.part(32))
        return usual * self.bench.reads + (whole * self.part(4) + small * self.part(8)) * self.deep_reads


@dataclass(frozen=True)
class Study:
    build: Build
    advice: dict[str, Any]
    figures: Figures
    field: examples.ExampleField
    ramps: list[examples.ShownRamp]


def carry_out(plan: StudyPlan) -> Study:
    bench, tuning = plan.bench, PROFILES[plan.bench.estimator]
    presets = tuning.presets(bench.assumed)
    # A preset stands in for the point of the grid that it equals.
    trials = list({trial.strictness: trial for trial in tuning.grid(bench.assumed) + presets}.values())
    swept = sweep(bench, trials, plan.part(2), plan.part(8))
    asked = asked_for(plan.given, bench).items()
    allowed = {trial: own for trial, own in swept.items() if asked <= trial.settings.items()}
    best, sure = choose(allowed, next(preset for preset in presets if preset in allowed), plan.purity)

    compared = {RECOMMENDED: best} | {preset.name: preset for preset in presets}
    no_ceiling = replace(best, apply=lambda base: _without_ceiling(best.apply(base)))
    field = examples.field(replace(bench, size=2 * bench.size), best)
    advice = advise(plan.given, bench, best)
    figures = {
        "format_version": FORMAT_VERSION,
        "upramp_version": version("upramp"),
        "setup": _setup(plan),
        "recommended": _recommendation(bench, best, advice) | {"purity_shown_in_search": sure},
        "paper": PAPER,
        "standard": measure(
            bench, compared | {"recommended, no ceiling": no_ceiling}, plan.exposures, plan.part(4)
        ),
        "deep": measure(replace(bench, reads=plan.deep_reads), compared, plan.part(4), plan.part(8)),
        "science": science(replace(bench, size=2 * bench.size), best, plan.part(16)),
        "against_sky": against_sky(bench, compared, plan.part(32)),
        "against_polyfit": field.figures(),
        "search": {
            "exposures": plan.part(2),
            "threshold_name": tuning.threshold_name,
            "compared": {name: _place(trial) for name, trial in compared.items()},
            "trials": [_place(trial) | own for trial, own in swept.items()],
        },
    }
    return Study(bench.build, advice, figures, field, examples.ramps(replace(bench, tick=int), best))


def _without_ceiling(settings: Settings) -> Settings:
    if own := settings.calibration:
        return replace(
            settings, calibration=replace(own, corrections=own.corrections & ~int(Correction.CEILING))
        )
    return replace(settings, ceiling=SAMPLE.max)


def _place(trial: Trial) -> Figures:
    return {"name": trial.name, "curve": trial.curve, "threshold": trial.threshold}


def _setup(plan: StudyPlan) -> Figures:
    bench, instrument = plan.bench, plan.bench.instrument
    measured = instrument.cosmic_rays.measured
    return {
        **{
            name: getattr(bench, name)
            for name in ("estimator", "compact", "neighbours", "size", "reads", "skip", "seed")
        },
        "exposures": plan.exposures,
        "purity": plan.purity,
        "read_noise": instrument.noise.total,
        "instrument": {name: value for part in instrument.parts for name, value in part.values().items()},
        "measured_spectrum": measured and {"edges_e": list(measured.edges), "rates": list(measured.weights)},
    } | ({"calibrated_read_noise": bench.calibrated_noise} if bench.build.calibrated else {})


def _recommendation(bench: Bench, trial: Trial, advice: dict[str, Any]) -> Figures:
    [batch] = replace(bench, tick=int).batches("registers", 1)
    settings = bench.settings(trial, batch.reads)
    registers = encode_settings(settings, bench.build)
    return {
        "name": trial.name,
        "flags": as_flags(advice),
        "registers": {name: value for name, value in registers.items() if name not in _GEOMETRY},
        "table_writes": [list(write) for write in encode_tables(settings.tables)],
    }

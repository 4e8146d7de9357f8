"""Trying every setting on the same exposures, and choosing one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import le

import numpy as np
from numpy.typing import NDArray

from upramp_model import Flag

from ...estimators.profile import Trial
from .batch import Batch
from .bench import Bench
from .score import Figures, Score

WORTH_HAVING = 0.002
"""Completeness that is not worth more false flags, or leaving the default for."""


def flags_of_each(
    bench: Bench, batch: Batch, trials: Sequence[Trial]
) -> Iterator[tuple[Trial, NDArray[np.uint8]]]:
    """Only pixels that a looser trial flagged are fitted again: the others cannot change."""
    done: list[tuple[int, Trial, NDArray[np.uint8]]] = []
    for trial in sorted(trials, key=lambda trial: trial.strictness):
        looser = [entry for entry in done if all(map(le, entry[1].strictness, trial.strictness))]
        if looser:
            flags = min(looser, key=lambda entry: entry[0])[2].copy()
            if (again := (flags & Flag.TRANSIENT.value) != 0).any():
                flags[again] = bench.fit(trial, batch.reads[again])["flags"]
        else:
            flags = bench.fit(trial, batch.reads)["flags"].copy()
        done.append((int(np.count_nonzero(flags & Flag.TRANSIENT.value)), trial, flags))
        yield trial, flags


def sweep(bench: Bench, trials: Sequence[Trial], exposures: int, showers: int) -> dict[Trial, Figures]:
    """Without the neighbour stage, which gives no flag of its own and would undo the short cut."""
    bench = replace(bench, neighbours=False)
    scores = {trial: Score(bench) for trial in trials}
    for batch in bench.batches("search", exposures):
        for trial, flags in flags_of_each(bench, batch, trials):
            scores[trial].add_flags(batch, flags)
    for batch in bench.showered().batches("search shower", showers):
        for trial, flags in flags_of_each(bench, batch, trials):
            scores[trial].add_shower(batch, flags)
    return {trial: score.flag_figures() for trial, score in scores.items()}


def choose(swept: dict[Trial, Figures], default: Trial, purity: float) -> tuple[Trial, bool]:
    """The most complete trial that is surely pure enough, and whether there is one."""

    def figure(trial: Trial, name: str, end: str = "value") -> float:
        return swept[trial][name][end] if swept[trial][name] else 0

    sure = [trial for trial in swept if figure(trial, "purity", "low") >= purity]
    if not sure:
        fewest = min(figures["false_flags"] for figures in swept.values())
        purest = [trial for trial in swept if swept[trial]["false_flags"] == fewest]
        if default in purest or figure(default, "purity") >= purity:
            return default, False
        return max(purest, key=lambda trial: figure(trial, "completeness")), False
    best = max(figure(trial, "completeness") for trial in sure)
    close = [trial for trial in sure if figure(trial, "completeness") >= best - WORTH_HAVING]
    if default in close:
        return default, True
    return min(close, key=lambda trial: (swept[trial]["false_flags"], figure(trial, "completeness"))), True

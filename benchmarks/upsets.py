"""Flips bits of each pixel's stored state, between two reads through the RTL. Prints a Markdown table."""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import click
import numpy as np

from upramp_hdl.memory.reader import DEPTH
from upramp_hdl.verilog import core_verilog
from upramp_model import Build, Flag, fit
from upramp_sim.driver import Driver
from upramp_sim.harness.build import library
from upramp_sim.harness.harness import Harness
from upramp_sim.rtl import RtlExposure

from .cubes import SKIP, Scene
from .score import print_heading, print_row

BUILDS = {
    "default": Build(),
    "`kalman`": Build(estimator="kalman"),
    "precise": Build(estimator="kalman", calibrated=True),
    "compact": Build(estimator="kalman", compact=True),
    "flight": Build(estimator="kalman", compact=True, calibrated=True),
}

SPARED = 2 * DEPTH + 16
"""The first pixels get no flip, since the core reads their state ahead."""
_SETTLE = 5000  # clocks for a read to pass through the core's buffers


class Tally(NamedTuple):
    """Of pixels."""

    hit: int
    same: int
    """In every bit, as with no flip."""
    corrected: int
    """By the core's own count."""
    flagged: int
    """UPSET and SUR_ERROR."""
    wrong: int
    """Changed in any other way, hit or not."""


def measure(build: Build, *, at_once: int, repeats: int, reads: int, seed: int) -> Tally:
    """Every set of `at_once` bits of the state is flipped in `repeats` pixels, each after a random read."""
    with Harness(library(core_verilog(build))) as harness:
        state_bytes = Driver(harness).state_bytes
        bits = np.repeat(list(combinations(range(8 * state_bytes), at_once)), repeats, axis=0)
        scene = Scene(side=max(int(np.sqrt(SPARED + len(bits))) + 1, 32), reads=reads, seed=seed)
        cube, settings = scene.exposure(build, range(1))
        settings = replace(settings, grid=None)  # Each flip must stay in its own pixel.
        pixel, after = (
            SPARED + np.arange(len(bits)),
            np.random.default_rng(seed).integers(reads - 1, size=len(bits)),
        )
        exposure = RtlExposure(harness, settings, build)
        states = harness.memory(exposure.buffers.state).reshape(-1, state_bytes)
        for k, samples in enumerate(cube):
            exposure.add_read(samples)
            harness.run(_SETTLE, until_irq=True)
            for bit in bits[after == k].T:
                states[pixel[after == k], bit // 8] ^= (1 << bit % 8).astype(np.uint8)
        outputs, activity = exposure.finish()

    (results,), (clean,) = outputs.results, fit(cube, settings, build).results
    lost = (Flag.UPSET | Flag.SUR_ERROR).value
    same, flagged = results == clean, results["flags"][pixel] & lost == lost
    return Tally(
        len(pixel), same[pixel].sum(), activity.corrected, flagged.sum(), (~same).sum() - flagged.sum()
    )


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--reads", default=71, type=click.IntRange(SKIP + 2, Build.max_reads))
@click.option("--seed", default=1, type=click.IntRange(0))
def main(reads: int, seed: int) -> None:
    print_heading("build", "bits flipped at once", "pixels", "unchanged", "corrected", "flagged", "wrong")
    for name, build in BUILDS.items():
        for at_once, repeats in ((1, 100), (2, 4))[: 1 + build.compact]:
            tally = measure(build, at_once=at_once, repeats=repeats, reads=reads, seed=seed)
            print_row(name, str(at_once), *(f"{count:,}" for count in tally))


if __name__ == "__main__":
    main()

"""Flips one bit of a flip-flop or RAM in each of many exposures of the flight build. Prints two tables."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import click
import numpy as np
from numpy.typing import NDArray

from upramp_hdl.loading import encode_settings
from upramp_hdl.verilog import core_verilog
from upramp_model import Build, Flag, fit
from upramp_model.formats import SLOPE
from upramp_sim.buffers import Buffers
from upramp_sim.driver import CoreError, Driver
from upramp_sim.harness.build import library
from upramp_sim.harness.harness import Harness, RegisterError, read_marks
from upramp_sim.rtl import load_inputs

from .cubes import FRAME_TIME, Scene
from .score import print_heading, print_row
from .storage import Storage, find_storage, with_public_storage

FLIGHT = Build(estimator="kalman", compact=True, calibrated=True)
OUTCOMES = ("harmless", "flagged", "failed", "hung", "broke a bus rule", "silently wrong", "by over 1 sigma")
"""The last is a part of the one before it."""

_TIMEOUT = 2000
_DETECTORS = 2
_BLOCKS = {
    "registers": ["registers"],
    "planner, supervisor": ["planner", "supervisor"],
    "input buffer": ["intake"],
    "sequencer, scheduler": ["sequencer", "scheduler"],
    "front end": ["front_end"],
    "word reader": ["calibration_supply"],
    "guard, delay line": ["checker_part", "sealer", "state_line"],
    "estimator": ["weigh", "decide", "solve_part", "reporter"],
    "tables": ["tables"],
    "state reader": ["reader", "unpacker"],
    "write side": ["store", "result_packer"],
    "window": ["window", "window_queue"],
    "record, counts": ["datapath"],
}
"""The instances that each row of the table counts. The innermost that is named decides."""


def block_of(storage: Storage) -> str:
    path = storage.path[:-1]
    inward = path[:2] if "calibration_supply" in path else path
    return next(row for name in reversed(inward) for row, names in _BLOCKS.items() if name in names)


class Target:
    """One exposure on the DDR model, to be run again and again."""

    def __init__(self, scene: Scene) -> None:
        verilog = core_verilog(FLIGHT)
        self.storage = find_storage(verilog)
        self._library: Path = library(with_public_storage(verilog))
        self._cube, self._settings = scene.exposure(FLIGHT, range(_DETECTORS))
        self._expected = fit(self._cube, self._settings, FLIGHT).results
        self._sigma = scene.best_fit()[1] * FRAME_TIME
        with Harness(self._library) as harness:
            self._start(harness)
            before = harness.counts.cycles
            harness.run(100 * self._cube.size, until_irq=True)
            self.clocks = harness.counts.cycles - before

    def _start(self, harness: Harness) -> Buffers:
        driver, cube = Driver(harness), self._cube
        buffers = Buffers.place(self._settings, driver.state_bytes)
        harness.knobs.ddr = True
        load_inputs(harness, buffers)
        driver.load_tables(self._settings.tables)
        driver.start(encode_settings(self._settings, FLIGHT) | buffers.registers | {"TIMEOUT": _TIMEOUT})
        driver.status()  # It waits for the check of the settings.
        harness.load(cube.swapaxes(1, 2).ravel(), np.tile(read_marks(cube[0].size), len(cube)))
        return buffers

    def outcome(self, storage: Storage, bit: int, clock: int) -> Sequence[str]:
        with Harness(self._library) as harness:
            buffers = self._start(harness)
            harness.run(clock)
            harness.flip(storage.path, storage.place(bit))
            try:
                # A flip may raise `irq` or silence it, so the host looks when the exposure is long overdue.
                harness.run(self.clocks - clock + 3 * _TIMEOUT)
                status, events = Driver(harness).status(), Driver(harness).events()
            except RegisterError:
                return ["hung"]
            except CoreError:
                return ["broke a bus rule"]
            if "DONE" not in status or "FAILED" in status:
                return ["failed" if "FAILED" in status or "MEMORY_TIMEOUT" in events else "hung"]
            return self._judge(buffers.outputs(harness.memory).results)

    def _judge(self, results: NDArray[np.void]) -> Sequence[str]:
        """A pixel that differs is flagged if it has gained a flag, or says that it has no slope."""
        expected = self._expected
        flagged = results["flags"] & (~expected["flags"] | Flag.SUR_ERROR.value) & (~Flag(0)).value != 0
        silent = (results != expected) & ~flagged
        if not silent.any():
            return ["harmless" if np.array_equal(results, expected) else "flagged"]
        error = np.abs(results["slope"].astype(np.int64) - expected["slope"])[silent] * SLOPE.lsb
        return OUTCOMES[-2:] if error.max() > self._sigma else OUTCOMES[-2:-1]


def campaign(
    target: Target, kind: list[Storage], count: int, rng: np.random.Generator
) -> dict[str, Counter[str]]:
    """By block. Every bit of `kind` is as likely as any other, and so is every clock."""
    tally: dict[str, Counter[str]] = {row: Counter() for row in _BLOCKS}
    for storage in kind:
        tally[block_of(storage)]["bits"] += storage.bits
    bits = np.array([storage.bits for storage in kind])
    for index in rng.choice(len(kind), count, p=bits / bits.sum()):
        storage = kind[index]
        outcome = target.outcome(storage, int(rng.integers(storage.bits)), int(rng.integers(target.clocks)))
        tally[block_of(storage)].update(["flips", *outcome])
    return {row: counts for row, counts in tally.items() if counts} | {"all": sum(tally.values(), Counter())}


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--flips", default=3000, type=click.IntRange(1), help="In flip-flops. RAM gets half as many.")
@click.option("--seed", default=1, type=click.IntRange(0))
def main(flips: int, seed: int) -> None:
    target, rng = Target(Scene(side=32, reads=10, seed=seed)), np.random.default_rng(seed)
    print(f"Seed {seed}; an exposure takes {target.clocks:,} clocks.")
    for name, is_ram, count in (("flip-flops", False, flips), ("RAM", True, flips // 2)):
        kind = [storage for storage in target.storage if (storage.rows > 1) == is_ram]
        print()
        print_heading(name, "bits", "flips", *OUTCOMES)
        for row, counts in campaign(target, kind, count, rng).items():
            print_row(row, *(f"{counts[column]:,}" for column in ("bits", "flips", *OUTCOMES)))


if __name__ == "__main__":
    main()

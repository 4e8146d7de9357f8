"""Flips one bit of a flip-flop or RAM in each of many exposures of the flight build. Prints two tables."""

import os
import traceback
from collections import Counter
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import click
import numpy as np
from numpy.typing import NDArray

from upramp.hardware.bench.scene import built_in
from upramp_hdl.loading import encode_settings
from upramp_hdl.verilog import core_verilog
from upramp_model import BUILDS, Flag, fit
from upramp_model.formats import Integers
from upramp_model.results import mend_results
from upramp_sim.buffers import Buffers
from upramp_sim.compare import first_difference
from upramp_sim.driver import CoreError, Driver
from upramp_sim.harness.build import library
from upramp_sim.harness.harness import Harness, RegisterError, read_marks
from upramp_sim.rtl import load_inputs

from .score import print_heading, print_row
from .storage import Storage, find_storage, with_public_storage

SMALL_FLIGHT = replace(BUILDS["flight"], max_columns=16)
"""The neighbour stage holds just one row of the scene."""
OUTCOMES = ("harmless", "corrected", "flagged", "window", "failed", "hung", "bad burst", "silently wrong")

_READS = slice(3, 9)
"""Of the testbench's scene: those around the step in an output's level."""
_TIMEOUT = 300
_POLL = 50
"""Clocks between the host's looks at the core."""
_SETTINGS = {"config_port", "last_sample", "row_gap", "window_last"}
"""The registers of the running settings and of the plan."""
_BLOCKS = {
    "settings": [],
    "registers": ["registers"],
    "planner, supervisor": ["planner", "supervisor"],
    "input buffer": ["intake"],
    "sequencer, scheduler": ["sequencer", "scheduler"],
    "front end": ["front_end"],
    "response": ["response"],
    "word reader": ["calibration_supply"],
    "guard, delay line": ["checker_part", "sealer", "state_line"],
    "estimator": ["weigh", "decide", "solve_part", "reporter"],
    "neighbours": ["neighbours"],
    "tables": ["tables"],
    "state reader": ["reader", "unpacker"],
    "write side": ["store", "result_packer"],
    "window": ["window", "window_queue"],
    "record, counts": ["datapath"],
    "vote": ["watch"],
}
"""The instances that each row of the table counts. The innermost that is named decides."""


def block_of(storage: Storage) -> str:
    *path, name = storage.path
    if name in _SETTINGS and path[-1] in ("settings", "planner"):
        return "settings"
    inward = ["calibration_supply"] if "calibration_supply" in path else path
    return next(row for part in reversed(inward) for row, names in _BLOCKS.items() if part in names)


class Flip(NamedTuple):
    clock: int
    storage: Storage
    bit: int


class Target:
    """One exposure on the DDR model, with every stage in use."""

    def __init__(self, *, triple: bool) -> None:
        self._build = build = replace(SMALL_FLIGHT, triple=triple)
        # Yosys would leave this process large, and slow to fork.
        with ProcessPoolExecutor(1) as pool:
            verilog = pool.submit(core_verilog, build).result()
        scene = built_in(build)
        self.storage = find_storage(verilog)
        self._library = library(with_public_storage(verilog))
        self._cube = np.array(scene.reads)[_READS]
        self._settings = replace(scene.settings, reads=len(self._cube))
        self._expected = fit(self._cube, self._settings, build)
        self.rams = [storage for storage in self.storage if storage.rows > 1]
        self.clocks, self.rows_in_use = self._rehearse()

    def _start(self, harness: Harness) -> None:
        self._driver = driver = Driver(harness)
        self._buffers = buffers = Buffers.place(self._settings, driver.state_bytes)
        harness.knobs.ddr = True
        load_inputs(harness, buffers)
        driver.load(self._settings)
        driver.start(encode_settings(self._settings, self._build) | buffers.registers | {"TIMEOUT": _TIMEOUT})
        driver.status()  # It waits for the check of the settings.
        cube = self._cube
        harness.load(cube.swapaxes(1, 2).ravel(), np.tile(read_marks(cube[0].size), len(cube)))

    def _rehearse(self) -> tuple[int, dict[Storage, Integers]]:
        """With no flip. A RAM's rows in use are those that change after reset."""
        with Harness(self._library) as harness:
            live = [harness.variable(ram.path, ram.rows * ram.stride // 8) for ram in self.rams]
            seen = [[view.copy() for view in live]]
            self._start(harness)
            start = harness.counts.cycles
            while not harness.counts.irq:
                harness.run(_POLL, until_irq=True)
                seen.append([view.copy() for view in live])
            clocks = harness.counts.cycles - start
            if (outcome := self._finish(harness, 0)) != "harmless":
                raise CoreError(f"with no flip, the outcome is {outcome}, with {self._driver.events()}")
        rows: dict[Storage, Integers] = {}
        for ram, history in zip(self.rams, zip(*seen, strict=True), strict=True):
            rows[ram] = np.flatnonzero(np.ptp(history, axis=0).reshape(ram.rows, -1).any(axis=1))
        return clocks, rows

    def outcomes(self, flips: Iterable[Flip]) -> dict[Flip, str]:
        """One sound exposure runs through, and at the clock of each flip a fork of it takes the flip."""
        found, now = {}, 0
        with Harness(self._library) as harness:
            self._start(harness)
            for flip in sorted(flips):
                harness.run(flip.clock - now)
                now = flip.clock
                found[flip] = self._in_a_fork(harness, flip)
        return found

    def _in_a_fork(self, harness: Harness, flip: Flip) -> str:
        if child := os.fork():
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            if status not in range(len(OUTCOMES)):
                raise RuntimeError(f"the trial of {flip} ended with status {status}")
            return OUTCOMES[status]
        try:
            harness.flip(flip.storage.path, flip.storage.place(flip.bit))
            os._exit(OUTCOMES.index(self._finish(harness, self.clocks - flip.clock)))
        finally:
            traceback.print_exc()
            os._exit(len(OUTCOMES))

    def _finish(self, harness: Harness, clocks_left: int) -> str:
        """A flip may raise `irq` or silence it, so the host also polls, until the end is long overdue."""
        driver, overdue = self._driver, harness.counts.cycles + clocks_left + self.patience
        try:
            harness.run(clocks_left, until_irq=True)
            while driver.status() == {"BUSY"} and harness.counts.cycles < overdue:
                harness.run(_POLL)
            harness.run(_POLL)  # for any burst that comes after the end
            status, events = driver.status(), driver.events()
            corrected = driver["CORRECTED_COUNT"] or driver.strayed()
        except RegisterError:
            return "hung"
        except CoreError:
            return "bad burst"
        if "DONE" not in status or "FAILED" in status:
            return "failed" if "FAILED" in status or "MEMORY_TIMEOUT" in events else "hung"
        outputs = self._buffers.outputs(harness.memory)
        mended, _ = mend_results(outputs.results)
        if not np.array_equal(outputs.results, self._expected.results):
            return "flagged" if self._all_flagged(outputs.results) else "silently wrong"
        if first_difference(outputs, self._expected):
            return "window"
        return "corrected" if corrected or mended.any() else "harmless"

    @property
    def patience(self) -> int:
        """Clocks beyond the usual end: enough for a read to come twice, and then for the time-out."""
        return self._cube[0].size + 3 * _TIMEOUT

    def _all_flagged(self, results: NDArray[np.void]) -> bool:
        """A pixel that differs is flagged if it has gained a flag, or says that it has no slope."""
        expected = self._expected.results
        flagged = results["flags"] & (~expected["flags"] | Flag.SUR_ERROR.value) & (~Flag(0)).value != 0
        return bool((flagged | (results == expected)).all())


def flip_flop_flips(target: Target, count: int, rng: np.random.Generator) -> Iterable[Flip]:
    """Every bit is as likely as any other, and so is every clock."""
    registers = [storage for storage in target.storage if storage.rows == 1]
    bits = np.array([storage.bits for storage in registers])
    for index in rng.choice(len(registers), count, p=bits / bits.sum()):
        yield Flip(int(rng.integers(target.clocks)), registers[index], int(rng.integers(bits[index])))


def ram_flips(target: Target, count: int, rng: np.random.Generator) -> Iterable[Flip]:
    """Every RAM is as likely as any other, so that the small ones are tried as well as the large."""
    for index in rng.integers(len(target.rams), size=count):
        ram = target.rams[index]
        bit = rng.choice(target.rows_in_use[ram]) * ram.width + rng.integers(ram.width)
        yield Flip(int(rng.integers(target.clocks)), ram, int(bit))


def print_table(name: str, storage: list[Storage], outcomes: list[tuple[Flip, str]]) -> None:
    tally: dict[str, Counter[str]] = {row: Counter() for row in _BLOCKS}
    for each in storage:
        tally[block_of(each)]["bits"] += each.bits
    for flip, outcome in outcomes:
        tally[block_of(flip.storage)].update(["flips", outcome])
    print()
    print_heading(name, *(columns := ("bits", "flips", *OUTCOMES)))
    for row, counts in (tally | {"all": sum(tally.values(), Counter())}).items():
        if counts:
            print_row(row, *(f"{counts[column]:,}" for column in columns))


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--flips", default=5000, type=click.IntRange(1), help="In flip-flops, and as many in RAM.")
@click.option("--triple", is_flag=True, help="Three copies, and not one.")
@click.option("--seed", default=1, type=click.IntRange(0))
@click.option("--show", multiple=True, type=click.Choice(OUTCOMES), help="List the flips that ended so.")
def main(flips: int, triple: bool, seed: int, show: tuple[str, ...]) -> None:
    target, rng = Target(triple=triple), np.random.default_rng(seed)
    print(f"Seed {seed}; an exposure takes {target.clocks:,} clocks.")
    for name, is_ram, draw in (("flip-flops", False, flip_flop_flips), ("RAM", True, ram_flips)):
        drawn = list(draw(target, flips, rng))
        found = target.outcomes(drawn)
        storage = [each for each in target.storage if (each.rows > 1) == is_ram]
        print_table(name, storage, [(flip, found[flip]) for flip in drawn])
        for flip, outcome in found.items():
            if outcome in show:
                print(f"{outcome}: bit {flip.bit} of {'.'.join(flip.storage.path)} at clock {flip.clock}")


if __name__ == "__main__":
    main()

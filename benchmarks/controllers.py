"""The core's throughput on LiteDRAM's controller, in RTL simulation. Prints a Markdown table."""

from typing import NamedTuple

import click
import numpy as np
from numpy.typing import NDArray

from upramp_model import Build, Outputs, Settings, fit
from upramp_sim.compare import first_difference
from upramp_sim.harness.harness import read_marks
from upramp_sim.lite_dram.board import open_litedram
from upramp_sim.lite_dram.parts import CLOCK
from upramp_sim.rtl import RtlExposure

from .cubes import FRAME_TIME, MEASURED, Scene
from .score import print_heading, print_row

_DETECTOR_RATE = 2048**2 / FRAME_TIME
"""Samples a second from one of the paper's detectors."""
_MOST_CLOCKS_A_SAMPLE = 100
_SHARES = {"data": "data", "read_to_write": "read to write", "write_to_read": "write to read"}
_SHARES |= {"refresh": "refresh", "other": "other"}


class Case(NamedTuple):
    dram: str
    cores: int = 1
    detectors: int = 4
    """Of each core."""
    speed: int = 0
    """Of a source that cannot wait, in multiples of the paper's. 0 for one that waits."""


_CASES = (
    Case("DDR"),
    Case("DDR2"),
    Case("DDR3"),
    Case("DDR", speed=1),
    Case("DDR", speed=3),
    Case("DDR", cores=2, detectors=3),
    Case("DDR", cores=2, detectors=3, speed=1),
)


def _exposure(scene: Scene, build: Build, detectors: range) -> tuple[NDArray[np.uint16], Settings, Outputs]:
    cube, settings = scene.exposure(build, detectors)
    return cube, settings, fit(cube, settings, build)


def _measure(case: Case, scene: Scene, build: Build) -> list[str]:
    own = [range(core * case.detectors, (core + 1) * case.detectors) for core in range(case.cores)]
    cubes, settings, models = zip(*(_exposure(scene, build, detectors) for detectors in own), strict=True)
    rate, samples = case.speed * case.detectors * _DETECTOR_RATE, sum(cube.size for cube in cubes)
    with open_litedram(build, dram=case.dram, cores=case.cores) as harnesses:
        for harness in harnesses:
            harness.knobs.pace = round(rate / CLOCK * 2**32)
        exposures = [RtlExposure(harness, settings[0], build) for harness in harnesses]
        # Each source gets its whole exposure at once, so that the cores run side by side.
        for harness, cube in zip(harnesses, cubes, strict=True):
            harness.load(cube.swapaxes(1, 2).ravel(), np.tile(read_marks(cube[0].size), len(cube)))
        counts, bus = harnesses[0].counts, harnesses[0].bus_clocks
        start, bus_start = counts.cycles, type(bus).from_buffer_copy(bus)
        for harness in harnesses:
            harness.run(_MOST_CLOCKS_A_SAMPLE * samples, until_irq=True)
        clocks = counts.cycles - start
        spent = {name: getattr(bus, name) - getattr(bus_start, name) for name in (*_SHARES, "turns")}
        outputs, activities = zip(*(exposure.finish() for exposure in exposures), strict=True)
        lost = sum(harness.counts.samples_lost for harness in harnesses)
    for output, model in zip(outputs, models, strict=True):
        if difference := first_difference(output, model):
            raise click.ClickException(difference)
    source = f"{case.cores * rate / 1e6:.1f} M/s, cannot wait" if rate else "waits for `tready`"
    cells = [case.dram, f"{case.cores} x {case.detectors}", source, f"{clocks / samples:.3f}", str(lost)]
    cells.append(str(max(activity.input_peak for activity in activities)))
    if rate:
        # The memory mostly waits for the source, which would be counted as its own delay.
        return cells + [""] * len(spent)
    return [
        *cells,
        *(f"{spent[name] / samples:.3f}" for name in _SHARES),
        f"{spent['data'] / spent['turns']:.0f}",
    ]


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--side", default=128)
@click.option("--build", "name", default="default", type=click.Choice(list(MEASURED)))
@click.option("--first", is_flag=True, help="Only the first row, which takes seconds and not minutes.")
def main(side: int, name: str, first: bool) -> None:
    heading = ("memory", "cores x detectors", "source", "clocks a sample", "lost", "peak fill")
    print_heading(*heading, *_SHARES.values(), "words between turns")
    for case in _CASES[:1] if first else _CASES:
        build = MEASURED[name]
        print_row(*_measure(case, Scene(side), build))


if __name__ == "__main__":
    main()

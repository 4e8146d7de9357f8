"""`upramp run --engine model`, as a whole command, beside stcal's jump detection and OLS_C in memory."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

from upramp_model import BUILDS

from .cubes import Scene
from .ground import stcal_fit
from .process import run_command
from .score import print_heading, print_row

_REPEATS = 7

Times = tuple[float, float]
"""Seconds on the clock, and of CPU time."""


def _command(cube: Path, calibration: Path, build: str) -> Times:
    flags = ("--calibration", str(calibration)) * BUILDS[build].calibrated
    cost = run_command(cube, "--engine", "model", "--build", build, *flags)
    return cost.seconds, cost.cpu_seconds


def _call(job: Callable[[], object]) -> Times:
    start, cpu = time.perf_counter(), time.process_time()
    job()
    return time.perf_counter() - start, time.process_time() - cpu


def main() -> None:
    scene = Scene(dark_border=True)
    with tempfile.TemporaryDirectory() as folder:
        path, calibration = Path(folder, "cube.fits"), Path(folder, "calibration.fits")
        scene.write(path)
        scene.maps().write(calibration)
        fits = {f"{build} build": partial(_command, path, calibration, build) for build in BUILDS}
        fits["stcal"] = partial(_call, partial(stcal_fit, scene.cube(), "OLS_C"))
        # In turns, so that a change in the machine's speed touches them all alike.
        rounds = [{name: fit() for name, fit in fits.items()} for _ in range(_REPEATS)]
    print_heading("fit", "seconds", "least to most", "CPU seconds", "times as fast as stcal")
    ground = median(each["stcal"][0] for each in rounds)
    for name in fits:
        seconds, cpu = zip(*(each[name] for each in rounds), strict=True)
        usual, span = median(seconds), f"{min(seconds):.2f} to {max(seconds):.2f}"
        print_row(name, f"{usual:.2f}", span, f"{median(cpu):.2f}", f"{ground / usual:.1f}")


if __name__ == "__main__":
    main()

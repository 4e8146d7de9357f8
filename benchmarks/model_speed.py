"""`upramp run --engine model`, as a whole command, beside stcal's jump detection and OLS_C in memory."""

import tempfile
import time
from pathlib import Path
from statistics import median

from .cubes import Scene
from .ground import stcal_fit
from .process import run_command

_REPEATS = 3


def main() -> None:
    scene, ours, theirs = Scene(), [], []
    with tempfile.TemporaryDirectory() as folder:
        path, cube = Path(folder, "cube.fits"), scene.cube()
        scene.write(path)
        for _ in range(_REPEATS):
            ours.append(run_command(path, "--engine", "model").seconds)
            start = time.perf_counter()
            stcal_fit(cube, "OLS_C")
            theirs.append(time.perf_counter() - start)
    print(f"upramp {median(ours):.2f} s, stcal {median(theirs):.2f} s")
    print(f"{median(theirs) / median(ours):.1f} times as fast")


if __name__ == "__main__":
    main()

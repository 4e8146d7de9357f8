"""Times `upramp run` as a whole command."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_megabytes: float
    """Resident, mapped pages included. Linux counts the parent's memory at the fork too."""


def run_command(cube: Path, *flags: str) -> Cost:
    start = time.perf_counter()
    command = [
        sys.executable,
        "-m",
        "upramp",
        "run",
        str(cube),
        "-o",
        str(cube.with_name("result.fits")),
        *flags,
    ]
    _, status, usage = os.wait4(subprocess.Popen(command).pid, 0)
    if status:
        sys.exit("upramp run failed")
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e6)

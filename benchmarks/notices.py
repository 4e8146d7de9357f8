"""How often `run` and `check` give a notice for a realistic detector and its true calibration.

Prints a Markdown table, and then every notice.
"""

import logging
import tempfile
from itertools import cycle, product
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import click

import upramp

from .score import print_heading, print_row

_SIDES = (32, 64, 128, 256)
_READS = (8, 20, 71)
_SCENES: tuple[dict[str, Any], ...] = ({}, {"dark": True}, {"sky": 30})
_FITS: tuple[dict[str, Any], ...] = (
    {},
    {"estimator": "kalman"},
    {"estimator": "kalman", "design_flux": "auto"},
)


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--seeds", default=72, help="Detectors of each size and length of ramp.")
@click.option("--seed", default=0, help="The first of them.")
def main(seeds: int, seed: int) -> None:
    heard = BufferingHandler(capacity=10**6)
    logging.getLogger("upramp").addHandler(heard)
    notices = []
    print_heading("side", "exposures", "with a notice from `run`", "from `check`")
    with tempfile.TemporaryDirectory() as folder:
        cube, calibration = Path(folder, "cube.fits"), Path(folder, "calibration.fits")
        for side in _SIDES:
            counts = {"run": 0, "check": 0}
            cases = zip(product(_READS, range(seed, seed + seeds)), cycle(product(_SCENES, _FITS)))
            for (reads, own), (scene, fit) in cases:
                made = {"size": side, "reads": reads, "seed": own, "array_seed": own, **scene}
                upramp.simulate(cube, realistic=True, calibration=calibration, force=True, **made)
                heard.flush()
                result = upramp.run(cube, engine="model", calibration=calibration, **fit)
                from_run = len(heard.buffer)
                upramp.check(result, calibration=calibration)
                counts["run"] += from_run > 0
                counts["check"] += len(heard.buffer) > from_run
                notices += [f"{made | fit}: {record.getMessage()}" for record in heard.buffer]
            print_row(str(side), str(seeds * len(_READS)), *map(str, counts.values()))
    print("", *notices, sep="\n")


if __name__ == "__main__":
    main()

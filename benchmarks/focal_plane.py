"""The whole focal plane through the RTL and the DDR model, with every pixel compared with the model.

It needs 2.6 GB of temporary disk space.
"""

import tempfile
from pathlib import Path

import click

from .cubes import Scene
from .process import run_command


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--side", default=2048)
@click.option("--reads", default=Scene.reads)
@click.option("--engine", default="rtl")
@click.option("--estimator", default="sums")
def main(side: int, reads: int, engine: str, estimator: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        cube = Path(folder, "cube.fits")
        Scene(side, reads).write(cube, detectors=4)
        print(run_command(cube, "--engine", engine, "--estimator", estimator))


if __name__ == "__main__":
    main()

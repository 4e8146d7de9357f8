"""Both estimators and the ground pipeline on the same cubes. Prints a Markdown table."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

import upramp
from upramp.products.calibration.maps import Maps
from upramp_model.formats import Floats, Mask

from .cubes import FRAME_TIME, READ_NOISE, Scene
from .score import COLUMNS, print_heading, print_row, score

_CASES = {
    "71 reads": (71, 1.0),
    "115 reads": (115, 1.0),
    "200 reads": (200, 1.0),
    "71 reads, 100 e-/s": (71, 100.0),
}


def _model_fit(cube: NDArray[np.uint16], **options: Any) -> tuple[Floats, Mask]:
    result = upramp.run(cube, engine="model", frame_time=FRAME_TIME, **options)
    return result.slope.astype(float), result.flagged(upramp.Flag.TRANSIENT)


def _calibrated_fit(cube: NDArray[np.uint16], **options: Any) -> tuple[Floats, Mask]:
    """These cubes have no reference pixels and no curve, so the maps hold a bias and the true noise."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cal.fits")
        Maps(planes={"BIAS": cube[0], "READ_NOISE": np.full(cube.shape[1:], READ_NOISE)}).write(path)
        return _model_fit(cube, estimator="kalman", calibration=path, **options)


def _ground_fit(cube: NDArray[np.uint16], algorithm: str) -> tuple[Floats, Mask]:
    # Imported late, since stcal is an optional extra.
    from .ground import stcal_fit

    return stcal_fit(cube, algorithm=algorithm)


_FITS: dict[str, Callable[[NDArray[np.uint16]], tuple[Floats, Mask]]] = {
    "`sums`": _model_fit,
    "`sums`, `paper` preset": partial(_model_fit, preset="paper"),
    "`kalman`": partial(_model_fit, estimator="kalman"),
    "`kalman`, `auto`": partial(_model_fit, estimator="kalman", design_flux="auto"),
    "precise build": _calibrated_fit,
    "flight build": partial(_calibrated_fit, compact=True),
    "flight build, `auto`": partial(_calibrated_fit, compact=True, design_flux="auto"),
    "stcal OLS_C": partial(_ground_fit, algorithm="OLS_C"),
    "stcal LIKELY": partial(_ground_fit, algorithm="LIKELY"),
}


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--side", default=Scene.side)
@click.option("--seed", default=Scene.seed)
@click.option("--stcal/--no-stcal", default=True, help="Include the ground pipeline, an optional extra.")
def main(side: int, seed: int, stcal: bool) -> None:
    fits = {name: fit for name, fit in _FITS.items() if stcal or "stcal" not in name}
    print_heading("cube", "fit", *COLUMNS)
    for case, (reads, flux) in _CASES.items():
        scene = Scene(side, reads, flux, seed)
        cube = scene.cube()
        for name, fit in fits.items():
            slope, flagged = fit(cube)
            error = (slope - flux) / scene.best_fit()[1]
            print_row(case, name, *score(error, flagged, hit=scene.hit, clean=~scene.hit, reads=reads))


if __name__ == "__main__":
    main()

"""Both estimators on the full simulator, with its correlated noise and stars. Prints a Markdown table."""

from typing import Any

import click
import numpy as np

import upramp
from upramp.settings.simulated import make_instrument
from upramp_sim.instrument import Observation

from .cubes import FRAME_TIME, SKIP, Scene
from .score import COLUMNS, print_heading, print_row, score

_FITS: dict[str, dict[str, Any]] = {
    "`sums`": {},
    "`kalman`": {"estimator": "kalman"},
    "`kalman`, `auto`": {"estimator": "kalman", "design_flux": "auto"},
}
_SIDE, _READS = 128, Scene.reads
_RAISED_HIT_RATE = 5e-4
"""Gives enough hits to count. Purity is still stated at the usual rate."""


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--exposures", default=128, help="Correlated noise averages out over exposures, not pixels.")
@click.option("--seed", default=0)
def main(exposures: int, seed: int) -> None:
    instrument = make_instrument({"hit_rate": _RAISED_HIT_RATE})
    observations = [Observation(instrument, _SIDE, (seed, n)) for n in range(exposures)]
    cube = np.array([list(observation.reads(_READS)) for observation in observations])
    flux = np.array([observation.flux for observation in observations])
    hits, testable = np.zeros((2, *flux.shape), int)
    for n, observation in enumerate(observations):
        places = observation.hits["y"], observation.hits["x"]
        np.add.at(hits[n], places, 1)
        np.add.at(testable[n], places, observation.hits["read"] > SKIP)
    grid = np.geomspace(flux.min(), flux.max(), 200)
    sigma = np.interp(flux, grid, [Scene(flux=each).best_fit()[1] for each in grid])

    print_heading("fit", *COLUMNS, "standard error of the bias")
    for name, options in _FITS.items():
        noise, ceiling = instrument.noise.total, instrument.ceiling
        result = upramp.run(
            cube, engine="model", frame_time=FRAME_TIME, read_noise=noise, ceiling=ceiling, **options
        )
        error, flagged = (result.slope - flux) / sigma, result.flagged(upramp.Flag.TRANSIENT)
        whole = ~result.flagged(upramp.Flag.OVERFLOW)
        clean, hit = whole & (hits == 0), whole & (hits == 1) & (testable == 1)
        means = error.mean(axis=(1, 2), where=clean & ~flagged)
        figures = score(error, flagged, hit=hit, clean=clean, reads=_READS)
        print_row(name, *figures, f"{means.std() / np.sqrt(exposures):.4f}")


if __name__ == "__main__":
    main()

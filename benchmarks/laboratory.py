"""Maps from `calibrate` against the true ones, on a simulated detector. Prints a Markdown table."""

import tempfile
from pathlib import Path
from typing import Any

import click
import numpy as np
from astropy.io import fits

import upramp

from .score import print_heading, print_row

_DARKS = 2
_LAMPS = (650, 700, 750, 800)
_SKIES = (1, 400, 2000)
"""e-/s"""


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--size", default=256)
@click.option("--gain", default=1.0)
@click.option("--bend", default=0.0, help="A further loss at the full well, which is no quadratic.")
@click.option("--spill", default=0.0, help="The share of further charge that a full pixel passes on.")
@click.option("--seed", default=0)
def main(size: int, gain: float, bend: float, spill: float, seed: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        true, measured = folder / "true.fits", folder / "measured.fits"
        detector: dict[str, Any] = {"size": size, "gain": gain, "realistic": True, "array_seed": seed}
        detector |= {"calibration": true, "bend": bend, "spill": spill}

        def expose(sky: float, **settings: Any) -> Path:
            number = len(list(folder.iterdir()))
            path, empty = folder / f"{number}.fits", {"stars": 0, "galaxies": 0, "galactic": 0}
            settings = detector | empty | settings
            upramp.simulate(path, seed=100 * seed + number, sky=sky, **settings)
            return path

        darks = [expose(0, orbit="wfc3") for _ in range(_DARKS)]
        upramp.calibrate(darks, measured, flats=[expose(lamp, orbit="wfc3") for lamp in _LAMPS])
        bad, found = (fits.getdata(path, "BAD") > 0 for path in (true, measured))
        print(f"{(bad & found).sum()} of {bad.sum()} bad pixels found, and {(found & ~bad).sum()} others\n")
        print_heading("sky, e-/s", "maps", "rms error, e-/s", "mean error, %", "false flags")
        for sky in _SKIES:
            cube = expose(sky, hit_rate=0)
            flux = fits.getdata(cube, "FLUX")
            for title, maps in (("none", None), ("measured", measured), ("true", true)):
                result = upramp.run(
                    cube, engine="model", estimator="kalman", design_flux="auto", calibration=maps
                )
                good, flagged = (
                    (flux > 0) & ~bad & np.isfinite(result.slope),
                    result.flagged(upramp.Flag.TRANSIENT),
                )
                error = (gain * result.slope - flux)[good & ~flagged]
                rms, mean = np.sqrt(np.mean(error**2)), 100 * error.mean() / flux[good].mean()
                print_row(f"{sky:,}", title, f"{rms:.3g}", f"{mean:+.2f}", f"{flagged[good].sum():,}")


if __name__ == "__main__":
    main()

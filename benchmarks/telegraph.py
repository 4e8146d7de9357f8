"""How many telegraph pixels `calibrate` finds in a simulated detector's darks. Prints a Markdown table."""

import logging
import tempfile
from pathlib import Path
from typing import Any

import click
import numpy as np

import upramp
from upramp.products.calibration.maps import Maps
from upramp.settings.simulated import make_instrument
from upramp_sim.instrument import Observation

from .score import print_heading, print_row

_READS = 71
_DARKS = (1, 2, 4)
_RAYS: dict[str, dict[str, Any]] = {"none": {"hit_rate": 0}, "wfc3": {"orbit": "wfc3"}}


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--size", default=256)
@click.option("--seed", default=0)
def main(size: int, seed: int) -> None:
    logging.disable(logging.WARNING)
    print_heading("cosmic rays", "darks", "found, %", "masked, %", "others marked, %")
    for rays, settings in _RAYS.items():
        instrument = make_instrument({"harsh": True, "dark": True, "outputs": 4} | settings)
        exposures = [Observation(instrument, size, (seed, n), (seed,)) for n in range(max(_DARKS))]
        darks, array = [np.array(list(own.reads(_READS))) for own in exposures], exposures[0].array
        flipping, steady = (array.active & ~array.bad & (array.telegraph == kind) for kind in (True, False))
        for count in _DARKS:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "cal.fits")
                upramp.calibrate(darks[:count], path, border=4, outputs=4, gain=1, frame_time=1.5)
                planes = Maps.read(path).planes
            bad = planes["BAD"] > 0
            marked = planes.get("TELEGRAPH", 0 * bad) > 0
            shares = marked[flipping].mean(), bad[flipping].mean(), marked[steady].mean()
            print_row(rays, str(count), *(f"{100 * share:.3g}" for share in shares))


if __name__ == "__main__":
    main()

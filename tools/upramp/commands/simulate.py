from typing import Any

import click
from astropy.io import fits

from ..simulating.simulation import simulate
from ._job import job_command, output_option


@job_command(simulate, "upramp simulate -o sky.fits --size 128 --harsh --read-noise 12 --sky 30")
@output_option("CUBE.fits", "The file to write.")
def command(output: str, **settings: Any) -> None:
    """Make a raw cube with sky, noise and cosmic rays, and its truth."""
    simulate(output, progress=True, **settings)
    cube = fits.getheader(output, "SCI")
    click.echo(f"Wrote {output}: {cube['NAXIS3']} reads of {cube['NAXIS1']} x {cube['NAXIS2']} pixels")
    if "calibration" in settings:
        click.echo(f"Wrote {settings['calibration']}: the true calibration")

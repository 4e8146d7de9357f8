from typing import Any

import click

from ..measuring.dark_frames.job import darks
from ._job import folder_option, job_command


@job_command(darks, "upramp darks dark1.fits dark2.fits -o darks --frame-time 10 --gain 2")
@click.argument("cubes", nargs=-1, required=True, metavar="CUBE.fits...")
@folder_option
def command(cubes: tuple[str, ...], output: str, **settings: Any) -> None:
    """Measure read noise, bad pixels, cosmic rays and coupling in darks."""
    found = darks(cubes, output, progress=True, **settings)
    rate, error = found["hits_per_second_per_pixel"], found["hits_per_second_per_pixel_error"]
    click.echo(f"Hits above {found['least_charge_e']:.3g} e-: {rate:.3g} +- {error:.1g} per second per pixel")
    if own := found["coupling"]:
        share = f"{own['beside']:z.2%} +- {own['error']:.2%}"
        click.echo(f"Coupling to each pixel beside: {share}, from {own['spots']} {own['source']}")
    else:
        click.echo("Coupling: too few bright hot pixels or hits to tell")
    click.echo(f"Read noise: {found['read_noise_e']:.3g} e-")
    click.echo(f"Bad pixels: {found['bad_pixel_fraction']:.3%}")
    click.echo(f"Wrote instrument.toml, darks.json, bad_pixels.fits and three plots in {output}")

from typing import Any

import click

import upramp


@click.command("darks")
@click.argument("cubes", nargs=-1, required=True, metavar="CUBE.fits...")
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder to fill.")
@click.option("--frame-time", type=float, metavar="S", help="Time between reads.  [default: header, or 1.5]")
@click.option("--gain", type=float, metavar="E_PER_DN", help="Conversion gain.  [default: header, or 1]")
@click.option("--skip", type=int, metavar="N", help="Early reads to leave out.  [default: 1 in 8, at most 3]")
@click.option("--invert", is_flag=True, help="Charge lowers the level.")
@click.option("--detectors", is_flag=True, help="A 4-D cube holds detectors, not exposures of one.")
@click.option("--hdu", metavar="HDU", help="The ramp's HDU, by name or index.")
def command(cubes: tuple[str, ...], output: str, **settings: Any) -> None:
    """Measure bad pixels and the cosmic-ray rate and spectrum in dark exposures."""
    found = upramp.darks(cubes, output, progress=True, **settings)
    rate, error = found["hits_per_second_per_pixel"], found["hits_per_second_per_pixel_error"]
    click.echo(f"Hits above {found['least_charge_e']:.3g} e-: {rate:.3g} +- {error:.1g} per second per pixel")
    click.echo(f"Bad pixels: {found['bad_pixel_fraction']:.3%}")
    click.echo(f"Wrote darks.json, bad_pixels.fits and three plots in {output}")

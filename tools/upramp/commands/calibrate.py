from typing import Any

import click

from ..measuring.laboratory.job import calibrate
from ._job import job_command, output_option


@job_command(
    calibrate, "upramp calibrate -o cal.fits --dark dark.fits --flat flat.fits --border 4 --outputs 32"
)
@output_option("CAL.fits", "The calibration file to write.")
@click.option(
    "--dark",
    "darks",
    required=True,
    multiple=True,
    metavar="CUBE",
    help="Ramps with no light. Repeat for more.",
)
@click.option(
    "--flat", "flats", multiple=True, metavar="CUBE", help="Ramps under a steady lamp. Repeat for more."
)
def command(output: str, darks: tuple[str, ...], flats: tuple[str, ...], **settings: Any) -> None:
    """Measure each pixel's bias, noise, well and curve in darks and flats."""
    found = calibrate(darks, output, flats=flats, progress=True, **settings)
    for name, median in found["medians"].items():
        click.echo(f"{name}: " + ("not measured" if median is None else f"median {median:.5g}"))
    kinds = ", ".join(f"{count:,} {name}" for name, count in found["bad_pixels"].items() if count)
    click.echo(f"BAD: {found['bad_pixel_fraction']:.3%}" + (f" ({kinds})" if kinds else ""))
    click.echo(f"Wrote {output} and {found['page']}")

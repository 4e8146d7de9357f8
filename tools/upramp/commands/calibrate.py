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
    multiple=True,
    metavar="CUBE",
    help="Ramps with no light. Repeat for more.",
)
@click.option(
    "--flat", "flats", multiple=True, metavar="CUBE", help="Ramps under a steady lamp. Repeat for more."
)
@click.option(
    "--reference-file",
    "reference_files",
    multiple=True,
    metavar="[KIND=]FILE",
    help="A JWST or Roman superbias, readnoise, saturation, linearity or mask file in FITS. Repeat for more.",
)
def command(output: str, darks: tuple[str, ...], **settings: Any) -> None:
    """Make a calibration file from darks and flats, or from a pipeline's reference files."""
    found = calibrate(darks, output, progress=True, **settings)
    for name, median in found["medians"].items():
        click.echo(f"{name}: " + ("not measured" if median is None else f"median {median:.5g}"))
    if found["largest_remainder"]:
        click.echo(f"RESPONSE: adds up to {found['largest_remainder']:.4g} to a rise")
    if error := found["polynomial_error"]:
        click.echo(
            f"The core's form is within {error['median']:.3%} of the polynomial in half the pixels, "
            f"and within {error['99%']:.3%} in 99% of them"
        )
    if found["odd_even"]:
        click.echo("ODDEVEN: odd and even columns drift apart, and get their own offsets")
    click.echo(f"TELEGRAPH: {found['telegraph_pixels']:,} pixels")
    kinds = ", ".join(f"{count:,} {name}" for name, count in found["bad_pixels"].items() if count)
    click.echo(f"BAD: {found['bad_pixel_fraction']:.3%}" + (f" ({kinds})" if kinds else ""))
    click.echo(f"Wrote {output} and {found['page']}")

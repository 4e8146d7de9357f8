from typing import Any

import click

from ..files.contents import Contents
from ..files.job_files import job_files
from ..files.output import check_output, expanded, spare
from ..fitting.job import run
from ..fitting.summary import summarise
from ..products.result import Result
from ._job import job_command, output_option

_EXAMPLE = """
    upramp run cube.fits -o slopes.fits --frame-time 10 --gain 2 --read-noise 18
    upramp run cube.fits -o slopes.fits --instrument study/instrument.toml --engine model
"""


@job_command(run, _EXAMPLE)
@click.argument("cube", nargs=-1, required=True)
@output_option("OUT.fits", "The result file to write.")
@click.option("--picture", metavar="FILE.png", help="Also draw the slopes and flags: PNG, JPEG, SVG or PDF.")
@click.option("--beside", metavar="OTHER.fits", help="An earlier result to compare with, in the picture.")
def command(
    cube: tuple[str, ...], output: str, picture: str | None, beside: str | None, force: bool, **options: Any
) -> None:
    """Fit a slope to each pixel of CUBE: a FITS or .npy file, or one file for each read."""
    if beside and not picture:
        raise click.UsageError("--beside needs --picture")
    other = Result.read(beside) if beside else None
    with job_files():
        # The earlier result has been read by now, so --force may put the new one in its place.
        if beside and not (force and expanded(beside).resolve() == expanded(output).resolve()):
            spare([beside])
        if picture:
            # Imported late: Matplotlib is slow to load.
            from ..products.pictures import picture_format, save_picture

            check_output(output, cube, Contents.RESULT, force=force)
            check_output(picture, cube, Contents.PICTURE, force=force)
            picture_format(picture)
        result = run(cube[0] if len(cube) == 1 else cube, output, force=force, progress=True, **options)
        click.echo(summarise(result))
        if picture:
            save_picture(result, picture, other, force=force)

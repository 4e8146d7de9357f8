from typing import Any

import click

from upramp_model import UprampError

from ..fitting.window_check import check
from ._job import job_command


@job_command(check, "upramp check slopes.fits")
@click.argument("result", metavar="RESULT.fits")
def command(result: str, **settings: Any) -> None:
    """Refit a result's diagnostic window, and compare."""
    found = check(result, **settings)
    if found.mismatches:
        raise UprampError(f"{found.mismatches} of {found.pixels} window pixels differ from their refit")
    step = f", to the step of --quantize (within {found.tolerance:.2g} samples per read)"
    click.echo(f"All {found.pixels} window pixels match their refit{step if found.tolerance else ''}.")
    click.echo(
        f"Unflagged slopes are within {found.largest_difference:.2g} samples per read of numpy.polyfit."
    )

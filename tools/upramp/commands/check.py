from typing import Any

import click

from upramp_model import UprampError

from ..fitting.window_check import WindowCheck, check
from ._job import job_command


def _doubt(found: WindowCheck) -> str:
    faint = [flip for flip in found.flips if not flip.certain]
    if len(faint) != 1 or len(faint[0].explains) < found.mismatches:
        return ""
    return (
        ", but that need be no fault of the core: a damaged window would explain it, with a flip of "
        f"{faint[0]}. That flip does not stand out of its ramp, so it cannot be proved"
    )


@job_command(check, "upramp check slopes.fits")
@click.argument("result", metavar="RESULT.fits")
def command(result: str, **settings: Any) -> None:
    """Refit a result's diagnostic window, and compare."""
    found = check(result, **settings)
    left_out = {
        "have no data, through NaN samples, lost packets or an upset": found.no_data,
        "may have lost reads to a neighbour whose own reads were not kept": found.beyond_refit,
    }
    for reason, count in left_out.items():
        if count:
            click.echo(f"Left out {count} window pixels that {reason}.")
    if not found.pixels:
        click.echo("No window pixel is left to compare, so nothing was checked.")
        return
    for flip in found.flips:
        if flip.certain:
            click.echo(f"The window is damaged, and not the result: {flip} has flipped, and was put right.")
    if found.mismatches:
        raise UprampError(
            f"{found.mismatches} of {found.pixels} window pixels differ from their refit{_doubt(found)}"
        )
    step = f", to the step of --quantize (within {found.tolerance:.2g} samples per read)"
    click.echo(f"All {found.pixels} window pixels match their refit{step if found.tolerance else ''}.")
    click.echo(
        f"Unflagged slopes are within {found.largest_difference:.2g} samples per read of numpy.polyfit."
    )

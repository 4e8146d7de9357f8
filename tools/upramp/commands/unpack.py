from pathlib import Path
from typing import Any

import click

from ..files.output import expanded
from ..products.telemetry.unpacking import unpack
from . import INCOMPLETE
from ._job import job_command, output_option


class _Incomplete(click.ClickException):
    exit_code = INCOMPLETE


@job_command(unpack, "upramp unpack slopes.ccsds -o slopes.fits")
@click.argument("packets", type=Path)
@output_option("FILE|DIR/", "The result file, or a folder for every result.")
def command(packets: Path, output: str, **settings: Any) -> None:
    """Rebuild result files from the packets of `upramp pack`.

    If packets or whole results are lost or damaged, the rest is still written and the exit status is 3.
    """
    unpacked = unpack(packets, output, **settings)
    if unpacked.complete:
        click.echo(unpacked)
    if unpacked.paths != (expanded(output),):
        for path in unpacked.paths:
            click.echo(click.format_filename(path))
    if not unpacked.complete:
        raise _Incomplete(f"{unpacked}; the rest is in {output}")

from typing import Any

import click

from ..hardware.export.configuration import configure
from ._job import folder_option, job_command


@job_command(
    configure, "upramp configure -o flight --instrument study/instrument.toml --reads 71 --size 2048"
)
@folder_option
def command(output: str, **settings: Any) -> None:
    """Write all that flight software loads into the core, as C and as files to uplink."""
    for path in configure(output, **settings):
        click.echo(click.format_filename(path))

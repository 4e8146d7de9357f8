from typing import Any

import click

from ..hardware.export.tables import tables
from ._job import folder_option, job_command


@job_command(tables, "upramp tables -o tables --frame-time 10 --gain 2 --read-noise 18")
@folder_option
def command(output: str, **design: Any) -> None:
    """Write the kalman estimator's tables for flight software."""
    for path in tables(output, **design):
        click.echo(path)

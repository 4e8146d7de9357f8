from typing import Any

import click

from ..hardware.flows.project import project
from ._job import folder_option, job_command


@job_command(project, "upramp project --board ml510 -o selftest")
@folder_option
def command(output: str, **settings: Any) -> None:
    """Write a project that tests the core on a board."""
    for path in project(output, progress=True, **settings):
        click.echo(click.format_filename(path))

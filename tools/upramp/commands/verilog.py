from typing import Any

import click

from ..hardware.export.job import verilog
from ._job import folder_option, job_command


@job_command(verilog, "upramp verilog -o rtl --estimator kalman --calibrated")
@folder_option
def command(output: str, **build: Any) -> None:
    """Write the core as Verilog, with what it takes to integrate it."""
    for path in verilog(output, **build):
        click.echo(path)

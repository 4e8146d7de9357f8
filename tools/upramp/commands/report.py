from typing import Any

import click

from ..hardware.flows.page import summary
from ..hardware.flows.report import report
from ._job import folder_option, job_command


@job_command(report, "upramp report --target virtex5 -o report --estimator kalman")
@folder_option
def command(output: str, **settings: Any) -> None:
    """Measure the core's size, and on the ECP5 its routed clock."""
    for line in summary(report(output, progress=True, **settings)):
        click.echo(line)
    click.echo(f"Wrote report.json, report.md and the tools' logs in {click.format_filename(output)}")

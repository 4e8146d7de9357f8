from typing import Any

import click

from ..hardware.flows.netlist_check import FAILED
from ..hardware.flows.page import summary
from ..hardware.flows.report import report
from ._job import folder_option, job_command


@job_command(report, "upramp report --target virtex5 -o report --estimator kalman")
@folder_option
def command(output: str, **settings: Any) -> None:
    """Measure the core's size on an FPGA family, and simulate its netlist."""
    found = report(output, progress=True, **settings)
    for line in summary(found):
        click.echo(line)
    click.echo(f"Wrote report.json, report.md and the tools' logs in {click.format_filename(output)}")
    if found["netlist"]["outcome"] == FAILED:
        raise click.ClickException("the netlist failed the testbench, so these figures are not to be trusted")

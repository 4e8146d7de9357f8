from typing import Any

import click

from ..hardware.bench.job import testbench
from ._job import folder_option, job_command

_EXAMPLE = """
    upramp testbench -o bench --build flight --portable
    upramp testbench -o bench --cube cube.fits --instrument study/instrument.toml
"""


@job_command(testbench, _EXAMPLE)
@folder_option
@click.option(
    "--cube",
    multiple=True,
    metavar="CUBE",
    help="Take the vectors from this cube. Repeat for one file a read.",
)
def command(output: str, cube: tuple[str, ...], **settings: Any) -> None:
    """Write the core with a self-checking Verilog bench, for any simulator."""
    for path in testbench(output, cube=cube[0] if len(cube) == 1 else cube or None, **settings):
        click.echo(click.format_filename(path))

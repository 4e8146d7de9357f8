from pathlib import Path

import click

from ..telemetry import unpack


class _Incomplete(click.ClickException):
    exit_code = 3


@click.command()
@click.argument("packets", type=Path)
@click.option("-o", "--output", type=Path, required=True, metavar="FILE", help="The result file to write.")
def command(packets: Path, output: Path) -> None:
    """Rebuild a result file from the packets of `upramp pack`.

    If packets are lost or damaged, the rest is still written and the exit status is 3.
    """
    unpacked = unpack(packets, output)
    if not unpacked.complete:
        raise _Incomplete(f"{unpacked}; the rest is in {output}")
    click.echo(unpacked)

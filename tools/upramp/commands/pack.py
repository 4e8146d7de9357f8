from pathlib import Path
from typing import Any

import click

from ..products.telemetry.packing import pack
from ._job import job_command, output_option


@job_command(pack, "upramp pack slopes.fits -o slopes.ccsds")
@click.argument("results", type=Path, nargs=-1, required=True)
@output_option("FILE", "The packets to write.")
def command(results: tuple[Path, ...], output: str, **options: Any) -> None:
    """Compress result files into CCSDS space packets, without loss unless --quantize is given."""
    packed = pack(results, output, **options)
    click.echo(packed)
    click.echo(f"The next sequence count is {packed.next_sequence_count}.")

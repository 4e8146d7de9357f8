from pathlib import Path

import click

from ..telemetry import packing


@click.command()
@click.argument("result", type=Path)
@click.option("-o", "--output", type=Path, required=True, metavar="FILE", help="The packets to write.")
@click.option(
    "--quantize",
    type=float,
    metavar="FRACTION",
    help="Drop low bits of the slopes, to a step of at most this fraction of their noise.",
)
@click.option(
    "--packet-pixels",
    default=packing.PACKET_PIXELS,
    show_default=True,
    help="Pixels in a packet, which is what a lost packet costs.",
)
@click.option("--apid", default=packing.APID, show_default=True, help="The packets' application process ID.")
def command(result: Path, output: Path, quantize: float | None, packet_pixels: int, apid: int) -> None:
    """Compress a result file into CCSDS space packets, without loss unless --quantize is given."""
    click.echo(packing.pack(result, output, quantize=quantize, packet_pixels=packet_pixels, apid=apid))

"""Runs the cocotb benches that need only the core's ports on a netlist or a wrapper of one's own."""

from pathlib import Path
from typing import Unpack

import click

from tb.support.simulators import run_bench
from upramp.commands._job import job_command
from upramp.settings import Given, takes_settings
from upramp.settings.builds import BuildKeywords, choose_build
from upramp_hdl.verilog import TOP
from upramp_model import Build, UprampError

BENCHES = ("registers", "exposures", "faults")


@takes_settings(defaults=Build)
def own_design(
    *, instrument=None, max_reads=Build.max_reads, bus_width=Build.bus_width, **_: Unpack[BuildKeywords]
):
    return choose_build(Given.of(instrument).values)


@job_command(own_design, "python -m tb.own_design netlist.v cells.v --build flight")
@click.argument(
    "sources", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False, path_type=Path)
)
@click.option("--top", default=TOP, show_default=True, help="The module that has the core's ports.")
@click.option("--simulator", type=click.Choice(["icarus", "verilator"]), default="icarus", show_default=True)
@click.option("--bench", "benches", type=click.Choice(BENCHES), multiple=True, help="Run only this one.")
@click.option("--seed", default=1, show_default=True, help="Picks the exposures and the stalls.")
def main(sources, top, simulator, benches, seed, **settings):
    """Test the Verilog files SOURCES, which must behave as the core of the build that is named."""
    try:
        build = own_design(**settings)
    except UprampError as error:
        raise click.UsageError(str(error)) from None
    verilog = "\n".join(source.read_text() for source in sources)
    for bench in benches or BENCHES:
        try:
            run_bench(simulator, verilog, top, bench, build, seed)
        except (AssertionError, RuntimeError) as error:
            raise click.ClickException(f"the bench {bench} failed; its log is above") from error
    click.echo("PASS")


if __name__ == "__main__":
    main()

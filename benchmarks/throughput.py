"""Clocks, bytes and the input buffer's fill in RTL simulation. Prints a Markdown table."""

import click

from upramp_hdl.verilog import core_verilog
from upramp_model import fit
from upramp_sim.compare import first_difference
from upramp_sim.harness.build import library
from upramp_sim.harness.harness import Harness
from upramp_sim.rtl import RtlExposure

from .cubes import FRAME_TIME, MEASURED, Scene
from .score import print_heading, print_row

_CLOCK = 100e6
_PAPER_RATE = 4 * 2048**2 / FRAME_TIME
_CASES = (("ideal", 0.0), ("DDR", 0.0), ("DDR", _PAPER_RATE), ("DDR", 3 * _PAPER_RATE))


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option("--side", default=128)
@click.option("--build", "name", default="default", type=click.Choice(list(MEASURED)))
def main(side: int, name: str) -> None:
    scene, build = Scene(side), MEASURED[name]
    cube, settings = scene.exposure(build, range(4))
    model = fit(cube, settings, build)
    print_heading(
        "memory",
        "source",
        "clocks a sample",
        "bytes a sample",
        "DDR efficiency",
        "row hits",
        "lost",
        "peak fill",
    )
    for memory, rate in _CASES:
        with Harness(library(core_verilog(build))) as harness:
            harness.knobs.ddr, harness.knobs.pace = memory == "DDR", round(rate / _CLOCK * 2**32)
            exposure = RtlExposure(harness, settings, build)
            for samples in cube:
                exposure.add_read(samples)
            outputs, activity = exposure.finish()
        if difference := first_difference(outputs, model):
            raise click.ClickException(difference)
        cells = [memory, f"{rate / 1e6:.1f} M/s, cannot wait" if rate else "waits for `tready`"]
        cells += [f"{activity.cycles / cube.size:.3f}", f"{activity.bytes_moved / cube.size:.2f}"]
        cells += [
            f"{x:.0%}" if memory == "DDR" else "" for x in (activity.ddr_efficiency, activity.ddr_row_hits)
        ]
        print_row(*cells, str(harness.counts.samples_lost), str(activity.input_peak))


if __name__ == "__main__":
    main()

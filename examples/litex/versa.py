"""Builds the example's bitstream for the Lattice ECP5-5G Versa board. It fails unless timing is met."""

import shutil
from pathlib import Path

import click
from litex_boards.targets.lattice_versa_ecp5 import BaseSoC
from self_test import CLOCK, SOC_OPTIONS, write_system

from upramp.hardware.flows import Run, ecp5, nextpnr, run_all, yosys
from upramp_model import UprampError

_PART = ("--um5g-45k", "--package", "CABGA381", "--speed", "8")


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(path_type=Path, resolve_path=True))
@click.option("--seed", default=1, help="Of the placer.")
def main(folder: Path, seed: int) -> None:
    soc = BaseSoC(sys_clk_freq=CLOCK, **SOC_OPTIONS)
    sources, top, gateware = write_system(soc, folder), soc.platform.name, folder / "gateware"
    bitstream = gateware / f"{top}.bit"
    bitstream.unlink(missing_ok=True)
    # LiteX's own script names sources by absolute paths, which the YoWASP tools cannot always open.
    for source in sources:
        if source.parent != gateware:
            shutil.copy(source, gateware)
    read = f"read_verilog {' '.join(source.name for source in sources)}"
    design = ("--json", "netlist.json", "--lpf", f"{top}.lpf", "--textcfg", "routed.config")
    route = nextpnr("nextpnr", *_PART, *design, "--seed", str(seed))
    steps = (
        yosys("yosys", read, f"synth_ecp5 -top {top} -json netlist.json"),
        route,
        Run("ecppack", "ecppack", ["--compress", "routed.config", bitstream.name]),
    )
    try:
        for step in steps:
            run_all([step], gateware, progress=True)
    except UprampError as error:
        raise click.ClickException(str(error)) from None

    report = ecp5.read_report(route, gateware)
    available = ecp5.usage(report, "available")
    for resource, used in ecp5.usage(report).items():
        print(f"{resource:<5} {used:,} of {available[resource]:,}")
    # nextpnr derives this constraint through the PLL. Without it, meeting timing would mean nothing.
    (system,) = (clock for clock in report["fmax"].values() if round(clock["constraint"]) == CLOCK / 1e6)
    print(f"clock {system['achieved']:.1f} MHz, and the SoC needs {CLOCK / 1e6:g}")
    print(f"wrote {bitstream}")


if __name__ == "__main__":
    main()

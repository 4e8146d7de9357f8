"""Writes the exported files."""

from collections.abc import Sequence
from dataclasses import fields
from importlib import resources
from pathlib import Path
from typing import Unpack

from upramp_hdl.adapters.mig5 import ADAPTER, Controller, bridge_name, bridge_verilog
from upramp_hdl.verilog import TOP, core_verilog
from upramp_model import Build, UprampError
from upramp_model.checks import check_choice

from ...files.output import PathLike, expanded, whole_folder
from ...fitting.yosys_memory import yosys_memory
from ...settings import SETTINGS, Given, InstrumentFile, flag_of, takes_settings
from ...settings.builds import BuildKeywords, choose_build
from .c_header import c_header
from .fusesoc import core_file, module_file


def _beside(module: str, usual_name: str, *waiver_files: str) -> dict[str, str]:
    """A module's lint waivers and constraints, which are kept under its usual name."""
    waivers = "".join(resources.files(__package__).joinpath(file).read_text() for file in waiver_files)
    files = {f"{module}.vlt": waivers.replace(TOP, module)}
    for kind in ("xdc", "ucf"):
        text = resources.files("upramp_constraints").joinpath(f"{usual_name}.{kind}").read_text()
        files[f"{module}.{kind}"] = text.replace(usual_name, module)
    return files


def core_files(build: Build, name: str, portable: bool, bench: Sequence[str] = ()) -> dict[str, str]:
    """The core, with its waivers, constraints and FuseSoC file. `bench` names the files of its testbench."""
    return {
        f"{name}.v": core_verilog(build, name, portable=portable),
        f"{name}.core": core_file(build, name, bench),
        **_beside(name, TOP, "waivers.vlt"),
    }


def _driver_files() -> dict[str, str]:
    """The C driver and its loader, which suit every build, and the script that tries them on a cube."""
    files = resources.files(__package__).joinpath("driver").iterdir()
    return dict(sorted((file.name, file.read_text()) for file in files if file.is_file()))


def _controller(adapter: str | None, **options: int | None) -> Controller | None:
    given = {name: value for name, value in options.items() if value is not None}
    if adapter is not None:
        check_choice("adapter", adapter, (ADAPTER,))
        return Controller(**given)
    if given:
        raise UprampError(f"{flag_of(next(iter(given)))} must be given with --adapter {ADAPTER}")
    return None


def _bridge_files(build: Build, controller: Controller, core_name: str) -> dict[str, str]:
    name = bridge_name(core_name)
    return {
        f"{name}.v": bridge_verilog(build, controller, core_name),
        f"{name}.core": module_file(name, name, "Joins AXI4 to the Virtex-5 MIG DDR2 controller"),
        **_beside(name, bridge_name(), "waivers.vlt", "bridge_waivers.vlt"),
    }


@takes_settings(
    defaults=Build,
    **{each.name: SETTINGS[each.name].but(default=f"{each.default}") for each in fields(Controller)},
)
def verilog(
    output: PathLike,
    *,
    instrument: InstrumentFile = None,
    max_reads: int = Build.max_reads,
    bus_width: int = Build.bus_width,
    name: str = TOP,
    portable: bool = False,
    adapter: str | None = None,
    data_pins: int | None = None,
    burst_length: int | None = None,
    memory_mb: int | None = None,
    force: bool = False,
    **options: Unpack[BuildKeywords],
) -> list[Path]:
    """Write the Verilog, a C header and driver, constraints, a FuseSoC file and lint waivers into `output`.

    `name` is the top module's, and begins that of every other module. `adapter="mig5"` adds a bridge
    to the Virtex-5's memory controller, which `data_pins`, `burst_length` and `memory_mb` describe.
    """
    build = choose_build(Given.of(instrument).values)
    controller = _controller(adapter, data_pins=data_pins, burst_length=burst_length, memory_mb=memory_mb)
    if controller and portable:
        raise UprampError("--adapter cannot be --portable: the bridge needs the Virtex-5's own attributes")
    with whole_folder(output, force=force) as folder, yosys_memory():
        files = {
            **core_files(build, name, portable),
            "upramp_regs.h": c_header(build),
            **_driver_files(),
            **(_bridge_files(build, controller, name) if controller else {}),
        }
        for file, text in files.items():
            (folder / file).write_text(text, encoding="utf-8")
    return [expanded(output) / file for file in files]

"""Routes the core on the Certus-NX, at its slowest speed grade."""

from pathlib import Path
from typing import Any

from upramp_hdl.verilog import TOP

from .routing import Grade, clocks
from .synthesis import NETLIST
from .yowasp import run_all, yosys

_PINS = (
    "ldc_set_location -site {H11} [get_ports aclk]\nldc_set_port -iobuf {IO_TYPE=LVCMOS18} [get_ports aclk]\n"
)
_OPTIONS = "--device", "LFD2NX-40-7BG256I", "--pdc", "clock.pdc", "--json", "bare.json"
GRADES = (Grade("LFD2NX-40", 7, 100, "nexus", _OPTIONS),)


def route(folder: Path, seeds: int, *, progress: bool) -> dict[str, Any]:
    """The part has too few pins for the core's ports, so all but the clock are left open."""
    (folder / "clock.pdc").write_text(_PINS)
    open_ports = f"delete -port {TOP}/x:* {TOP}/w:aclk %d"
    run_all([yosys("yosys-bare", f"read_json {NETLIST}", open_ports, "write_json bare.json")], folder)
    return clocks(GRADES, folder, seeds, progress=progress)

"""Routes the core on the Certus-NX, at its slowest speed grade."""

import json
from pathlib import Path
from typing import Any

from upramp_hdl.verilog import TOP
from upramp_model import UprampError

from .routing import Grade, clocks
from .synthesis import NETLIST
from .yowasp import run_all, yosys

_PINS = (
    "ldc_set_location -site {H11} [get_ports aclk]\nldc_set_port -iobuf {IO_TYPE=LVCMOS18} [get_ports aclk]\n"
)
_OPTIONS = "--device", "LFD2NX-40-7BG256I", "--pdc", "clock.pdc", "--json", "bare.json"
_STARTS_A_CHAIN = "0x00AA"
GRADES = (Grade("LFD2NX-40", 7, 100, "nexus", _OPTIONS),)


def _open_carry_inputs(path: Path) -> None:
    """The cell that starts a carry chain ignores its carry input. Yosys ties it, and nextpnr objects."""
    netlist = json.loads(path.read_text())
    for cell in netlist["modules"][TOP]["cells"].values():
        if cell["type"] == "CCU2" and cell["parameters"]["INIT1"] == _STARTS_A_CHAIN:
            cell["connections"].pop("CIN", None)
    path.write_text(json.dumps(netlist))


def route(folder: Path, seeds: int, *, progress: bool) -> dict[str, Any]:
    """The part has too few pins for the core's ports, so all but the clock are left open."""
    (folder / "clock.pdc").write_text(_PINS)
    open_ports = f"delete -port {TOP}/x:* {TOP}/w:aclk %d"
    commands = f"read_json {NETLIST}", open_ports, f"iopadmap -inpad IB O:I {TOP}", "write_json bare.json"
    run_all([yosys("yosys-bare", *commands)], folder)
    _open_carry_inputs(folder / "bare.json")
    try:
        return clocks(GRADES, folder, seeds, progress=progress)
    except UprampError as error:  # nextpnr's Nexus router may give up, and the counts still hold.
        return {"not_routed": str(error)}

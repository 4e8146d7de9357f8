"""Routes the core on the Certus-NX, at its slowest speed grade."""

import json
from pathlib import Path
from typing import Any

from upramp_hdl.verilog import TOP

from .routing import Grade, clocks, route_all
from .synthesis import NETLIST

_BARE = "bare.json"
_STARTS_A_CHAIN = "0x00AA"
GRADES = (Grade("LFD2NX-40", 7, 100, "nexus", ("--device", "LFD2NX-40-7BG256I", "--json", _BARE)),)


def _make_bare(core: dict[str, Any]) -> None:
    """The part has too few pins for the core's ports, so they are left open.

    The clock starts at a global buffer, since nextpnr fails to route the net from a pin to that buffer.
    """
    clock = {"CLKO": core["ports"]["aclk"]["bits"]}
    core["cells"]["clock_buffer"] = {
        "type": "DCC",
        "port_directions": {"CLKO": "output"},
        "connections": clock,
    }
    core["ports"] = {}
    for cell in core["cells"].values():
        # The cell that starts a carry chain ignores its carry input. Yosys ties it, and nextpnr objects.
        if cell["type"] == "CCU2" and cell["parameters"]["INIT1"] == _STARTS_A_CHAIN:
            cell["connections"].pop("CIN", None)


def route(folder: Path, seeds: int, *, progress: bool) -> dict[str, Any]:
    netlist = json.loads((folder / NETLIST).read_text())
    _make_bare(netlist["modules"][TOP])
    (folder / _BARE).write_text(json.dumps(netlist))
    return clocks(route_all(GRADES, folder, seeds, progress=progress))

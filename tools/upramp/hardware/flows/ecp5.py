"""Routes the core on the ECP5, at two speed grades."""

from pathlib import Path
from typing import Any

from .routing import Grade, clocks, read_report
from .synthesis import NETLIST

__all__ = ["read_report", "route", "usage"]

_BELS = {"lut": "TRELLIS_COMB", "ff": "TRELLIS_FF", "dsp": "MULT18X18D", "bram": "DP16KD"}
# The default placer leaves block RAMs and multipliers far from their registers.
_OPTIONS = "--package", "CABGA381", "--placer", "static", "--out-of-context", "--json", NETLIST
GRADES = (
    Grade("LFE5UM5G-85F", 8, 150, "ecp5", ("--um5g-85k", "--speed", "8", *_OPTIONS)),
    Grade("LFE5U-85F", 6, 100, "ecp5", ("--85k", "--speed", "6", *_OPTIONS)),
)


def usage(report: dict[str, Any], column: str = "used") -> dict[str, int]:
    return {resource: report["utilization"][bel][column] for resource, bel in _BELS.items()}


def route(folder: Path, seeds: int, *, progress: bool) -> dict[str, Any]:
    found = clocks(GRADES, folder, seeds, progress=progress)
    return found | usage(read_report(GRADES[0].route(1), folder))

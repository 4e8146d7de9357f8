"""Routes the core on the ECP5, at two speed grades, and at the faster with each of two placers."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from .routing import DEFAULT_PLACER, Grade, clocks, read_report, route_all
from .synthesis import NETLIST

__all__ = ["read_report", "route", "usage"]

_BELS = {"lut": "TRELLIS_COMB", "ff": "TRELLIS_FF", "dsp": "MULT18X18D", "bram": "DP16KD"}
_OPTIONS = "--package", "CABGA381", "--out-of-context", "--json", NETLIST
# The default placer leaves block RAMs and multipliers far from their registers.
GRADES = (
    Grade("LFE5UM5G-85F", 8, 150, "ecp5", ("--um5g-85k", "--speed", "8", *_OPTIONS), "static"),
    Grade("LFE5U-85F", 6, 100, "ecp5", ("--85k", "--speed", "6", *_OPTIONS), "static"),
)
_BY_DEFAULT = replace(GRADES[0], placer=DEFAULT_PLACER, suffix=f"-{DEFAULT_PLACER}")


def usage(report: dict[str, Any], column: str = "used") -> dict[str, int]:
    return {resource: report["utilization"][bel][column] for resource, bel in _BELS.items()}


def route(folder: Path, seeds: int, *, progress: bool) -> dict[str, Any]:
    *found, by_default = route_all([*GRADES, _BY_DEFAULT], folder, seeds, progress=progress)
    return clocks(found) | {"default_placer": by_default} | usage(read_report(GRADES[0].route(1), folder))

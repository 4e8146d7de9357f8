"""Places and routes the bare core on the ECP5, for a clock that has met real wires."""

import json
import re
import statistics
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from upramp_hdl.verilog import TOP

from .yowasp import Run, nextpnr, run_all, yosys

_BELS = {"lut": "TRELLIS_COMB", "ff": "TRELLIS_FF", "dsp": "MULT18X18D", "bram": "DP16KD"}


@dataclass(frozen=True)
class Grade:
    part: str
    option: str
    speed: int
    target_mhz: int

    def route(self, seed: int) -> Run:
        return nextpnr(
            f"nextpnr-speed{self.speed}-seed{seed}",
            *(self.option, "--package", "CABGA381", "--speed", str(self.speed)),
            *("--freq", str(self.target_mhz), "--timing-allow-fail", "--seed", str(seed)),
            # The default placer leaves block RAMs and multipliers far from their registers.
            *("--placer", "static", "--out-of-context", "--json", "netlist.json"),
        )


GRADES = (Grade("LFE5UM5G-85F", "--um5g-85k", 8, 150), Grade("LFE5U-85F", "--85k", 6, 100))
"""The first gives the headline figure."""


def synthesis(top: str, *sources: str) -> Run:
    # No RAM's output is used when its address is being written, so none needs logic to settle that case.
    script = f"synth_ecp5 -no-rw-check -top {top} -json netlist.json"
    return yosys("yosys", f"read_verilog {' '.join(sources)}", script)


def read_report(run: Run, folder: Path) -> dict[str, Any]:
    return json.loads((folder / f"{run.name}.json").read_text())


def usage(report: dict[str, Any], column: str = "used") -> dict[str, int]:
    return {resource: report["utilization"][bel][column] for resource, bel in _BELS.items()}


def fmax(report: dict[str, Any]) -> float:
    (clock,) = report["fmax"].values()
    return round(clock["achieved"], 2)


def _own_name(name: str) -> str:
    """Yosys names a cell after a signal beside it, and then adds cell types and ports."""
    return re.sub(r"_(TRELLIS_\w+?|LUT4|CCU2C|PFUMX|L6MUX21|MULT18X18D|DP16KD)_.*", "", name)


def critical_path(report: dict[str, Any]) -> list[dict[str, Any]]:
    """The slowest path from one clock edge to the next, step by step."""
    (path,) = (path for path in report["critical_paths"] if path["from"] == path["to"] != "<async>")
    return [
        {
            "kind": step["type"],
            "name": _own_name(step.get("net") or step["to"]["cell"]),
            "delay_ns": round(step["delay"], 3),
        }
        for step in path["path"]
    ]


def summarise(grade: Grade, reports: dict[int, dict[str, Any]]) -> dict[str, Any]:
    """Of one grade's reports by seed. The path is the median seed's, or the slower of the middle two."""
    clocks = {seed: fmax(report) for seed, report in reports.items()}
    middle = next(seed for seed in clocks if clocks[seed] == statistics.median_low(clocks.values()))
    return {
        "part": grade.part,
        "speed": grade.speed,
        "target_mhz": grade.target_mhz,
        "fmax_mhz": round(statistics.median(clocks.values()), 2),
        "seeds": [{"seed": seed, "fmax_mhz": clock} for seed, clock in clocks.items()],
        "critical_path_seed": middle,
        "critical_path": critical_path(reports[middle]),
    }


def measure(folder: Path, seeds: int, *, progress: bool) -> dict[str, Any]:
    run_all([synthesis(TOP, f"{TOP}.v")], folder, progress=progress)
    numbers = range(1, seeds + 1)
    run_all([grade.route(seed) for grade in GRADES for seed in numbers], folder, progress=progress)
    reports = {grade: {seed: read_report(grade.route(seed), folder) for seed in numbers} for grade in GRADES}
    grades = [summarise(grade, reports[grade]) for grade in GRADES]
    first = reports[GRADES[0]][numbers[0]]
    return {
        "part": GRADES[0].part,
        **usage(first),
        **{f"fmax_speed{grade['speed']}_mhz": grade["fmax_mhz"] for grade in grades[1:]},
        "fmax_mhz": grades[0]["fmax_mhz"],
        "available": usage(first, "available"),
        "grades": grades,
    }

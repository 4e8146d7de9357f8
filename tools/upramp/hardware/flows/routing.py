"""Places and routes the bare core, for a clock that has met real wires."""

import json
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .synthesis import own_name
from .yowasp import Run, nextpnr, run_all

DEFAULT_PLACER = "heap"


@dataclass(frozen=True)
class Grade:
    part: str
    speed: int
    target_mhz: int
    family: str
    options: Sequence[str]
    placer: str = DEFAULT_PLACER
    suffix: str = ""
    """Tells its files from those of another placer at the same speed."""

    def route(self, seed: int) -> Run:
        timing = "--freq", str(self.target_mhz), "--timing-allow-fail", "--seed", str(seed)
        name = f"nextpnr-speed{self.speed}{self.suffix}-seed{seed}"
        return nextpnr(name, *self.options, "--placer", self.placer, *timing, family=self.family)


def read_report(run: Run, folder: Path) -> dict[str, Any]:
    return json.loads((folder / f"{run.name}.json").read_text())


def fmax(report: dict[str, Any]) -> float:
    (clock,) = report["fmax"].values()
    return round(clock["achieved"], 2)


def critical_path(report: dict[str, Any]) -> list[dict[str, Any]]:
    """The slowest path from one clock edge to the next, step by step."""
    (path,) = (path for path in report["critical_paths"] if path["from"] == path["to"] != "<async>")
    return [
        {
            "kind": step["type"],
            "name": own_name(step.get("net") or step["to"]["cell"]),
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
        "placer": grade.placer,
        "target_mhz": grade.target_mhz,
        "fmax_mhz": round(statistics.median(clocks.values()), 2),
        "seeds": [{"seed": seed, "fmax_mhz": clock} for seed, clock in clocks.items()],
        "critical_path_seed": middle,
        "critical_path": critical_path(reports[middle]),
    }


def route_all(grades: Sequence[Grade], folder: Path, seeds: int, *, progress: bool) -> list[dict[str, Any]]:
    numbers = range(1, seeds + 1)
    run_all([grade.route(seed) for grade in grades for seed in numbers], folder, progress=progress)
    return [summarise(grade, {n: read_report(grade.route(n), folder) for n in numbers}) for grade in grades]


def clocks(found: list[dict[str, Any]]) -> dict[str, Any]:
    """The first grade gives the headline figure."""
    return {
        "fmax_mhz": found[0]["fmax_mhz"],
        **{f"fmax_speed{grade['speed']}_mhz": grade["fmax_mhz"] for grade in found[1:]},
        "grades": found,
    }

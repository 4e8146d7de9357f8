"""Yosys's counts for the XC5VFX130T. No open tool gives this family's timing."""

import json
import re
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from upramp_hdl.verilog import TOP
from upramp_model import BUILDS, Build

from .xilinx_cells import count
from .yowasp import Run, run_all, yosys

PART = "XC5VFX130T"
AVAILABLE = {"lut": 81_920, "ff": 81_920, "dsp": 320, "bram": 298}
PAPER = {"lut": 7_497, "ff": 9_746, "dsp": 34}
"""The utilisation table of Zemcov, Crill, Ryan and Staniszewski (2016), which gives no block RAM."""
LIMITS = {
    Build(): {"lut": 3_750, "ff": 4_900, "dsp": 16},
    Build(estimator="kalman"): {"lut": 5_000, "ff": 6_500, "dsp": 24},
    Build(calibrated=True): {"lut": 5_000, "ff": 6_500, "dsp": 16},
    Build(estimator="kalman", calibrated=True): {"lut": 5_000, "ff": 6_200, "dsp": 16},
    Build(estimator="kalman", compact=True): {"lut": 2_850, "ff": 3_450, "dsp": 8},
    Build(estimator="kalman", compact=True, calibrated=True): {"lut": 4_350, "ff": 5_150, "dsp": 13},
    BUILDS["precise"]: {"lut": 5_300, "ff": 6_500, "dsp": 16},
    BUILDS["flight"]: {"lut": 4_600, "ff": 5_400, "dsp": 13},
}
"""What these builds may take. Nothing is promised of the others."""

_BLOCK_LEVELS = 3
"""Modules deeper than this count with their parents."""
_SYNTHESIS = f"read_verilog {TOP}.v; synth_xilinx -family xc5v -top {TOP} -noiopad -noclkbuf"
_CLOCKED = "t:FD* t:SRL* t:RAM* %u %u"


def synthesis(name: str, options: str, *after: str) -> Run:
    return yosys(name, f"{_SYNTHESIS} {options}", f"tee -o {name}.json stat -json", *after)


_FLAT = synthesis("yosys-flat", "-flatten", f"tee -o depth.txt ltp {_CLOCKED} %n")
_BLOCKS = synthesis("yosys-blocks", "")


def _cells(run: Run, folder: Path) -> dict[str, dict[str, int]]:
    """Each module's own cells, without its submodules."""
    listed = json.loads((folder / f"{run.name}.json").read_text())["modules"]
    modules = {name.lstrip("\\"): module["num_cells_by_type"] for name, module in listed.items()}
    return {
        name: {cell: number for cell, number in cells.items() if cell.lstrip("\\") not in modules}
        for name, cells in modules.items()
    }


def _by_block(modules: dict[str, dict[str, int]]) -> dict[str, dict[str, float]]:
    """The exported Verilog has one module for each instance, named by its path."""
    blocks: dict[str, Counter[str]] = defaultdict(Counter)
    for name, cells in modules.items():
        path = name.split("__")[1:]
        blocks[".".join(path[:_BLOCK_LEVELS]) or TOP].update(cells)
    return {name: count(blocks[name]) for name in sorted(blocks)}


def _depth(listing: str) -> dict[str, Any]:
    """From the output of `ltp`, whose length counts cells."""
    found = re.search(r"\(length=(\d+)\):\s+0: \\?(.+)", listing)
    assert found, listing
    return {
        "logic_depth": int(found[1]),
        "deepest_path": {"from": found[2].replace(" ", ""), "carry_cells": listing.count("carry4)")},
    }


def totals(folder: Path) -> dict[str, float]:
    """The counts alone, of the Verilog in `folder`."""
    run_all([_FLAT], folder)
    return count(_cells(_FLAT, folder)[TOP])


def measure(folder: Path, build: Build, *, progress: bool) -> dict[str, Any]:
    run_all([_FLAT, _BLOCKS], folder, progress=progress)
    cells = _cells(_FLAT, folder)[TOP]
    return {
        "part": PART,
        **count(cells),
        "fmax_mhz": None,
        **_depth((folder / "depth.txt").read_text()),
        "limits": LIMITS.get(build, {}),
        "paper": PAPER,
        "available": AVAILABLE,
        "cells": {cell: number for cell, number in cells.items() if not cell.startswith("$")},
        "blocks": _by_block(_cells(_BLOCKS, folder)),
    }

"""Runs Yosys for any target, and reads what it found."""

import json
import re
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from upramp_hdl.verilog import TOP

from .targets import Target
from .yowasp import Run, run_all, yosys

READ = f"read_verilog {TOP}.v"
NETLIST = "netlist.json"
_BLOCK_LEVELS = 3
"""Modules deeper than this count with their parents."""
_COPY = f"{TOP}__copy"
_DISSOLVE = "setattr -unset keep_hierarchy; setattr -mod -unset keep_hierarchy; flatten; delete t:$scopeinfo"
"""After synthesis nothing merges, so the copies of a triple build can be counted and routed as one module."""


def flat(target: Target) -> Run:
    """The synthesis that is counted."""
    ends = target.clocked + " %u" * target.clocked.count(" ")
    return yosys(
        "yosys-flat",
        *(READ, f"{target.synthesis} -top {TOP}", _DISSOLVE),
        *("tee -o yosys-flat.json stat -json", f"tee -o depth.txt ltp {ends} %n", f"write_json {NETLIST}"),
    )


def by_block(target: Target) -> Run:
    """Xilinx's command has to be told to flatten, and the others not to."""
    command = target.synthesis
    synthesis = (
        command.removesuffix(" -flatten") if command.endswith(" -flatten") else f"{command} -noflatten"
    )
    return yosys("yosys-blocks", READ, f"{synthesis} -top {TOP}", "tee -o yosys-blocks.json stat -json")


def _modules(run: Run, folder: Path) -> dict[str, dict[str, int]]:
    """Each module's cells and submodules, as numbers by type."""
    listed = json.loads((folder / f"{run.name}.json").read_text())["modules"]
    return {
        name.lstrip("\\"): {cell.lstrip("\\"): number for cell, number in module["num_cells_by_type"].items()}
        for name, module in listed.items()
    }


def read_flat(target: Target, folder: Path) -> dict[str, Any]:
    cells = _modules(flat(target), folder)[TOP]
    return {**target.count(cells), **_depth((folder / "depth.txt").read_text()), "cells": cells}


def totals(target: Target, folder: Path) -> dict[str, float]:
    """The counts alone, of the Verilog in `folder`."""
    run_all([flat(target)], folder)
    return target.count(read_flat(target, folder)["cells"])


def read_blocks(target: Target, folder: Path) -> dict[str, dict[str, float]]:
    """By path, which is in each module's name. A block's copies count together."""
    modules = _modules(by_block(target), folder)
    blocks: dict[str, Counter[str]] = defaultdict(Counter)

    def add(module: str, instances: int) -> None:
        path = module.replace(_COPY, TOP).split("__")[1:]
        own = blocks[".".join(path[:_BLOCK_LEVELS]) or TOP]
        for cell, number in modules[module].items():
            if cell in modules:
                add(cell, instances * number)
            else:
                own[cell] += instances * number

    add(TOP, 1)
    return {name: target.count(blocks[name]) for name in sorted(blocks)}


def _depth(listing: str) -> dict[str, Any]:
    """From the output of `ltp`, whose length counts cells."""
    found = re.search(r"\(length=(\d+)\):\s+0: \\?(.+)", listing)
    assert found, listing
    named = re.findall(r"^ +\d+: \\([\w.]+)", listing, re.MULTILINE)
    return {
        "logic_depth": int(found[1]),
        "deepest_path": {
            "from": found[2].replace(" ", ""),
            "through": list(dict.fromkeys(map(own_name, named))),
            "carry_cells": listing.count("carry4)"),
        },
    }


def own_name(name: str) -> str:
    """Yosys names a cell after a signal beside it, and then adds cell types and ports, in capitals."""
    return re.sub(r"(_[A-Z][A-Z0-9]{2}|\$).*", "", name) or name

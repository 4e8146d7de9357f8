"""Measures the whole exported core on one target."""

import hashlib
import json
import shutil
from dataclasses import asdict
from pathlib import Path
from typing import Any, Unpack

from upramp_hdl.verilog import TOP, core_verilog
from upramp_model import Build
from upramp_model.checks import check_whole

from ...files.output import PathLike, whole_folder
from ...fitting.yosys_memory import yosys_memory
from ...settings import SETTINGS, Given, InstrumentFile, takes_settings
from ...settings.builds import BuildKeywords, choose_build
from ...settings.kinds import one_of
from . import ecp5, nexus, synthesis, virtex5
from .netlist_check import check_netlist
from .page import page
from .targets import RESOURCES, TARGETS
from .yowasp import require, run_all, versions, workspace

FORMAT = 1
"""Of report.json. It rises when a key goes or changes its meaning."""
SEEDS = 3
_MOST_SEEDS = 100
_ROUTERS = {"ecp5": ecp5.route, "nexus": nexus.route}


def _measure(name: str, build: Build, folder: Path, seeds: int, progress: bool) -> dict[str, Any]:
    """Of the Verilog in `folder`."""
    target = TARGETS[name]
    run_all([synthesis.flat(target), synthesis.by_block(target)], folder, progress=progress)
    found: dict[str, Any] = {"part": target.part, "available": target.available, "fmax_mhz": None}
    found |= synthesis.read_flat(target, folder) | {"blocks": synthesis.read_blocks(target, folder)}
    if name == "virtex5":
        found |= {"limits": virtex5.LIMITS.get(build, {}), "paper": virtex5.PAPER}
    found["fits"] = all(found[each] <= target.available[each] for each in RESOURCES)
    if name in _ROUTERS and found["fits"]:
        found |= _ROUTERS[name](folder, seeds, progress=progress)
    found["share"] = {each: round(found[each] / target.available[each], 5) for each in RESOURCES}
    return found | {"netlist": check_netlist(target, build, folder, progress=progress)}


@takes_settings(defaults=Build, target=SETTINGS["target"].but(kind=one_of(TARGETS)))
def report(
    output: PathLike,
    *,
    instrument: InstrumentFile = None,
    target: str | None = None,
    seeds: int = SEEDS,
    force: bool = False,
    progress: bool = False,
    **options: Unpack[BuildKeywords],
) -> dict[str, Any]:
    """Write report.json, report.md and the tools' logs into the folder `output`, and return the first.

    `seeds` is the number of placements at each speed grade, for the targets that are routed.
    """
    assert target is not None
    check_whole("the number of seeds", seeds, 1, _MOST_SEEDS)
    build = choose_build(Given.of(instrument).values)
    router = [require(f"nextpnr-{target}")] if target in _ROUTERS else []
    with whole_folder(output, force=force) as folder, workspace() as work, yosys_memory():
        source = core_verilog(build, portable=TARGETS[target].portable).encode()
        (work / f"{TOP}.v").write_bytes(source)
        found = {
            "format": FORMAT,
            "target": target,
            "build": asdict(build),
            "verilog_sha256": hashlib.sha256(source).hexdigest(),
            "tools": versions(*router),
            **_measure(target, build, work, seeds, progress),
        }
        (folder / "report.json").write_text(json.dumps(found, indent=2) + "\n")
        (folder / "report.md").write_text(page(found))
        for log in work.glob("*.log"):
            shutil.copyfile(log, folder / log.name)
    return found

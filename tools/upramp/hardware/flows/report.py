"""Measures the whole exported core on one target."""

import hashlib
import json
import shutil
from dataclasses import asdict
from typing import Any, Unpack

from upramp_hdl.verilog import TOP, core_verilog
from upramp_model import Build
from upramp_model.checks import check_whole

from ...files.output import PathLike, whole_folder
from ...fitting.yosys_memory import yosys_memory
from ...settings import SETTINGS, Given, InstrumentFile, takes_settings
from ...settings.builds import BuildKeywords, choose_build
from ...settings.kinds import one_of
from . import ecp5, virtex5
from .page import page
from .yowasp import versions, workspace

FORMAT = 1
"""Of report.json. It rises when a key goes or changes its meaning."""
TARGETS = ("virtex5", "ecp5")
SEEDS = 3
_MOST_SEEDS = 100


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

    `seeds` is the number of placements at each ECP5 speed grade.
    """
    check_whole("the number of seeds", seeds, 1, _MOST_SEEDS)
    build = choose_build(Given.of(instrument).values)
    with whole_folder(output, force=force) as folder, workspace() as work, yosys_memory():
        source = core_verilog(build).encode()
        (work / f"{TOP}.v").write_bytes(source)
        if target == "virtex5":
            figures = virtex5.measure(work, build, progress=progress)
        else:
            figures = ecp5.measure(work, seeds, progress=progress)
        found = {
            "format": FORMAT,
            "target": target,
            "build": asdict(build),
            "verilog_sha256": hashlib.sha256(source).hexdigest(),
            "tools": versions(),
            **figures,
        }
        (folder / "report.json").write_text(json.dumps(found, indent=2) + "\n")
        (folder / "report.md").write_text(page(found))
        for log in work.glob("*.log"):
            shutil.copyfile(log, folder / log.name)
    return found

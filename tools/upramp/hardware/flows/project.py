"""Writes the self-test as a project for a board's own tools."""

import json
import shutil
from pathlib import Path
from typing import Unpack

from amaranth.build.run import BuildPlan

from upramp_hdl.selftest.top import self_test_sources
from upramp_model import Build, UprampError

from ...files.output import PathLike, expanded, whole_folder
from ...fitting.yosys_memory import yosys_memory
from ...settings import SETTINGS, Given, InstrumentFile, takes_settings
from ...settings.builds import BuildKeywords, choose_build
from ...settings.kinds import one_of
from .boards import BOARDS, BoardTop
from .vendors import vendor_files
from .yowasp import Run, run_all, workspace

_NAME = "top"
_PRODUCTS = ("bit", "svf", "rpt", "tim")
"""The bitstream in two formats, and the logs of Yosys and nextpnr."""


def _plan(board: str, sources: dict[str, str]) -> BuildPlan:
    platform = BOARDS[board].platform()
    for name, text in sources.items():
        platform.add_file(name, text)
    return platform.prepare(BoardTop(BOARDS[board]), _NAME, emit_src=False)


def _build_bitstream(plan: BuildPlan, folder: Path, *, progress: bool) -> None:
    """By the commands of the project's own script. nextpnr fails if the board's clock is not met."""
    with workspace() as work:
        plan.extract(work)
        for tool, *arguments in json.loads(plan.files[f"build_{_NAME}.json"])["commands"]:
            run_all([Run(tool, tool, arguments)], work, progress=progress)
        for name in (f"{_NAME}.{kind}" for kind in _PRODUCTS):
            shutil.copyfile(work / name, folder / name)


@takes_settings(defaults=Build, board=SETTINGS["board"].but(kind=one_of(BOARDS)))
def project(
    output: PathLike,
    *,
    instrument: InstrumentFile = None,
    board: str | None = None,
    portable: bool = False,
    bitstream: bool = False,
    force: bool = False,
    progress: bool = False,
    **options: Unpack[BuildKeywords],
) -> list[Path]:
    """Write the self-test, and scripts that take the core through Vivado and Libero, into `output`.

    A `board` adds its constraints and build scripts. With `bitstream`, also build the self-test,
    which the open tools can do for an ECP5 board.
    """
    build = choose_build(Given.of(instrument).values)
    if bitstream and board is None:
        raise UprampError("--bitstream needs --board")
    if bitstream and board and (toolchain := BOARDS[board].platform().toolchain) != "Trellis":
        raise UprampError(
            f"only {toolchain} can make a bitstream for {board}; write the project and build it there"
        )
    with whole_folder(output, force=force) as folder, yosys_memory():
        sources = self_test_sources(build, portable=portable)
        for name, text in (sources | vendor_files()).items():
            (folder / name).write_text(text, encoding="utf-8")
        if board:
            plan = _plan(board, sources)
            plan.extract(folder)
            if bitstream:
                _build_bitstream(plan, folder, progress=progress)
        names = sorted(file.name for file in folder.iterdir())
    return [expanded(output) / name for name in names]

"""A report's figures as a Markdown page."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from .xilinx_cells import RESOURCES

_VIRTEX5_NAMES = ("LUT", "FF", "DSP48E", "Block RAM, 36 kbit")
_ECP5_NAMES = ("LUT4", "FF", "Multiplier, 18 x 18", "Block RAM, 18 kbit")


def _table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Padded, so that it reads as plain text too."""
    cells = [list(heads)]
    cells += [[f"{cell:,g}" if isinstance(cell, int | float) else str(cell) for cell in row] for row in rows]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)


def _resources(names: Sequence[str], rows: dict[str, dict[str, float]]) -> str:
    return _table(
        ["", *names], ([name, *(row.get(key, "") for key in RESOURCES)] for name, row in rows.items())
    )


def _virtex5(report: dict[str, Any]) -> Iterator[str]:
    others = {"Limit": "limits", "The paper's core": "paper", "The part has": "available"}
    yield _resources(
        _VIRTEX5_NAMES,
        {"This core": report} | {row: report[key] for row, key in others.items() if report[key]},
    )
    yield (
        "These are Yosys's counts for the flattened netlist, not ISE's. Inverters, LUT RAM and shift "
        "registers count as LUTs. The paper, Zemcov, Crill, Ryan and Staniszewski (2016), arXiv:1606.04563, "
        "used ISE and floating-point cores. No open tool gives Virtex-5 timing, so no clock is claimed."
    )
    yield "## Logic depth"
    path = report["deepest_path"]
    yield (
        f"The longest path between clocked cells has {report['logic_depth']} cells, of which "
        f"{path['carry_cells']} are CARRY4. It starts at `{path['from']}`."
    )
    yield "## By block"
    yield (
        "From a second synthesis that keeps the hierarchy. Nothing is optimised across a block's edge there, "
        "so the sum differs from the total above. A row leaves out the blocks that have rows of their own."
    )
    blocks = report["blocks"]
    total = {key: sum(block[key] for block in blocks.values()) for key in RESOURCES}
    yield _resources(_VIRTEX5_NAMES, {f"`{name}`": row for name, row in blocks.items()} | {"Sum": total})
    yield "## Cells"
    yield _table(["Type", "Number"], report["cells"].items())


def _ecp5(report: dict[str, Any]) -> Iterator[str]:
    yield _resources(_ECP5_NAMES, {"This core": report, "The part has": report["available"]})
    yield "These are nextpnr's counts after packing. LUTs in carry chains and in RAM count as LUTs."
    yield "## Routed clock"
    yield _table(
        ["Part", "Speed", "Median, MHz", "Target, MHz", "Seeds from 1, MHz"],
        (
            [
                *(grade[key] for key in ("part", "speed", "fmax_mhz", "target_mhz")),
                ", ".join(str(seed["fmax_mhz"]) for seed in grade["seeds"]),
            ]
            for grade in report["grades"]
        ),
    )
    yield "The core is routed with no pins, so paths to and from its ports are not timed."
    for grade in report["grades"]:
        yield f"## Critical path at speed {grade['speed']}, seed {grade['critical_path_seed']}"
        steps = ([step["kind"], step["delay_ns"], f"`{step['name']}`"] for step in grade["critical_path"])
        yield _table(["Step", "ns", "Cell or net"], steps)


def page(report: dict[str, Any]) -> str:
    build = report["build"]
    switches = "".join(f", {name}" for name, value in build.items() if value is True)
    parts = [
        f"# upramp on the {report['part']}",
        f"The whole exported core: estimator `{build['estimator']}`, at most {build['max_reads']} reads, "
        f"{build['bus_width']}-bit memory bus{switches}.",
        *{"virtex5": _virtex5, "ecp5": _ecp5}[report["target"]](report),
        "## Tools",
        _table(["Package", "Version"], report["tools"].items()),
    ]
    return "\n\n".join(parts) + "\n"


def summary(report: dict[str, Any]) -> list[str]:
    """A few lines for the terminal."""
    counts = "{part}: {lut:,} LUT, {ff:,} FF, {dsp} DSP, {bram:g} block RAM".format_map(report)
    clock = "{part} speed {speed}: {fmax_mhz:.1f} MHz, for a target of {target_mhz}"
    return [counts, *(clock.format_map(grade) for grade in report.get("grades", ()))]

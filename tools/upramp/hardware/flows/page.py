"""A report's figures as a Markdown page."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

from .netlist_check import NOT_RUN
from .targets import RESOURCES, TARGETS


def _table(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Padded, so that it reads as plain text too."""
    cells = [list(heads)]
    cells += [[f"{cell:,g}" if isinstance(cell, int | float) else str(cell) for cell in row] for row in rows]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)


def _resources(report: dict[str, Any], first: str, rows: dict[str, dict[str, Any]]) -> str:
    return _table(
        [first, *TARGETS[report["target"]].headings],
        ([name, *(row.get(key, "") for key in RESOURCES)] for name, row in rows.items()),
    )


def _size(report: dict[str, Any]) -> Iterator[str]:
    others = {"Limit": "limits", "The paper's core": "paper", "The part has": "available"}
    rows = {"This core": report} | {row: report[key] for row, key in others.items() if report.get(key)}
    rows["Share of the part"] = {key: f"{share:.1%}" for key, share in report["share"].items()}
    yield _resources(report, "Count", rows)
    yield (
        "These counts are of Yosys's flattened netlist, and a vendor's tool will differ. Inverters, LUT RAM "
        f"and shift registers count as LUTs. {TARGETS[report['target']].note}"
    ).strip()
    if not report["fits"]:
        yield "**The core does not fit this part.**"
    elif "grades" not in report:
        yield "No open tool that upramp uses gives this family's timing, so no clock is claimed."


def _netlist(report: dict[str, Any]) -> str:
    check = report["netlist"]
    if check["outcome"] == NOT_RUN:
        return f"The netlist was not simulated. {check['said']}"
    return (
        f"The netlist {check['outcome']} the testbench. {check['said']} Its "
        f"{' and '.join(check['left_as_verilog'])} stayed Verilog, since Yosys has no models of their cells."
    )


def _routed(report: dict[str, Any]) -> list[dict[str, Any]]:
    other = [report["default_placer"]] if "default_placer" in report else []
    return [*report.get("grades", ()), *other]


def _ends(grade: dict[str, Any]) -> str:
    first, *_, last = (step["name"] for step in grade["critical_path"])
    return f"from `{first}` to `{last}`"


def _clock(report: dict[str, Any]) -> Iterator[str]:
    yield "## Routed clock"
    yield _table(
        ["Part", "Speed", "Placer", "Median, MHz", "Target, MHz", "Seeds from 1, MHz"],
        (
            [
                *(grade[key] for key in ("part", "speed", "placer", "fmax_mhz", "target_mhz")),
                ", ".join(str(seed["fmax_mhz"]) for seed in grade["seeds"]),
            ]
            for grade in _routed(report)
        ),
    )
    yield "The core is routed with its ports left open, so paths to and from them are not timed."
    for grade in _routed(report):
        yield "## Critical path at speed {speed}, {placer} placer, seed {critical_path_seed}".format_map(
            grade
        )
        yield f"It runs {_ends(grade)}. Yosys names the logic between them after any signal nearby."
        steps = ([step["kind"], step["delay_ns"], f"`{step['name']}`"] for step in grade["critical_path"])
        yield _table(["Step", "ns", "Cell or net"], steps)


def _depth(report: dict[str, Any]) -> Iterator[str]:
    path = report["deepest_path"]
    carries = f", of which {path['carry_cells']} are CARRY4" * bool(path["carry_cells"])
    signals = ", ".join(f"`{name}`" for name in path["through"] or [path["from"]])
    yield "## Logic depth"
    yield f"The longest path between clocked cells has {report['logic_depth']} cells{carries}."
    yield f"It passes through {signals}."


def _sum(blocks: Iterable[dict[str, float]]) -> dict[str, float]:
    rows = list(blocks)
    return {key: sum(row[key] for row in rows) for key in RESOURCES}


def _blocks(report: dict[str, Any]) -> Iterator[str]:
    blocks = report["blocks"]
    yield "## By stage"
    yield (
        "From a second synthesis that keeps the hierarchy. Nothing is optimised across a block's edge there, "
        "so the sum differs from the total above. A row leaves out the blocks that have rows of their own."
    )
    stages = groupby(blocks, lambda name: ".".join(name.split(".")[: 1 + name.startswith("datapath")]))
    rows = {f"`{stage}`": _sum(blocks[name] for name in names) for stage, names in stages}
    yield _resources(report, "Stage", rows | {"Sum": _sum(blocks.values())})
    yield "## By block"
    yield _resources(report, "Block", {f"`{name}`": row for name, row in blocks.items()})


def page(report: dict[str, Any]) -> str:
    build = report["build"]
    switches = "".join(f", {name}" for name, value in build.items() if value is True)
    parts = [
        f"# upramp on the {report['part']}",
        f"The whole exported core: estimator `{build['estimator']}`, at most {build['max_reads']} reads, "
        f"{build['bus_width']}-bit memory bus{switches}.",
        *_size(report),
        "## Simulation",
        _netlist(report),
        *(_clock(report) if "grades" in report else _depth(report)),
        *_blocks(report),
        "## Cells",
        _table(["Type", "Number"], report["cells"].items()),
        "## Tools",
        _table(["Package", "Version"], report["tools"].items()),
    ]
    return "\n\n".join(parts) + "\n"


def summary(report: dict[str, Any]) -> list[str]:
    """A few lines for the terminal."""
    counts = (
        "{part}: {lut:,} LUT ({share[lut]:.1%}), {ff:,} FF ({share[ff]:.1%}), "
        "{dsp:g} DSP ({share[dsp]:.1%}), {bram:g} block RAM ({share[bram]:.1%})"
    ).format_map(report) + "; it does not fit" * (not report["fits"])
    clock = "{part} speed {speed}: {fmax_mhz:.1f} MHz, for a target of {target_mhz}, with the {placer} placer"
    clocks = [f"{clock.format_map(grade)}; limited {_ends(grade)}" for grade in _routed(report)]
    return [counts, *clocks, _netlist(report)]

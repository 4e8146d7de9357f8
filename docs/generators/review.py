"""Writes docs/integrating/review.md: the words of review.txt, with tables that come from the design."""

import re
from collections.abc import Iterator
from importlib import resources
from pathlib import Path

from amaranth import Fragment, Shape
from amaranth.hdl import MemoryInstance

from upramp_hdl import Core
from upramp_hdl.storage.ram import Ram
from upramp_hdl.verilog import TOP, core_verilog
from upramp_model import BUILDS, Build

_PAGE = Path(__file__).with_name("review.txt").read_text()


def _table(heads: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (heads, ["---"] * len(heads), *rows))


def _rams(fragment: Fragment, path: tuple[str, ...] = ()) -> Iterator[tuple[str, tuple[str, str]]]:
    """Each one's size and check, by its path."""
    for inner, name, _ in fragment.subfragments:
        if isinstance(inner, MemoryInstance):
            (ram,) = (maker for maker in fragment.origins if isinstance(maker, Ram))
            bits = Shape.cast(inner._data.shape).width
            parity = bits - Shape.cast(ram.data.shape()).width
            yield ".".join(path), (f"{ram.depth:,} x {bits}", "parity" if parity else "none of its own")
        else:
            yield from _rams(inner, (*path, name))


def _ram_table() -> str:
    found = {name: dict(_rams(Fragment.get(Core(build), None))) for name, build in BUILDS.items()}
    rows = []
    for path in sorted(set().union(*found.values())):
        sizes = [rams[path][0] if path in rams else "-" for rams in found.values()]
        checks = {name: rams[path][1] for name, rams in found.items() if path in rams}
        by_build = ", ".join(f"{check} in `{name}`" for name, check in checks.items())
        rows.append([f"`{path}`", *sizes, by_build if len({*checks.values()}) > 1 else min(checks.values())])
    return _table(["RAM", *(f"`{name}`" for name in BUILDS), "check"], rows)


def _machines(build: Build) -> Iterator[tuple[str, str, str]]:
    """Each one's path, source file and states."""
    modules = re.findall(rf"(\S+\.py)\nmodule {TOP}__(\w+) (.*?)^endmodule", core_verilog(build), re.M | re.S)
    for source, path, text in modules:
        if states := re.findall(r"localparam \S+ FSM_(\w+)", text):
            yield f"`{path.replace('__', '.')}`", f"`{source}`", ", ".join(f"`{state}`" for state in states)


def _machine_table() -> str:
    builds: dict[tuple[str, ...], list[str]] = {}
    for name, build in BUILDS.items():
        for machine in _machines(build):
            builds.setdefault(machine, []).append(f"`{name}`")
    rows = [[*machine, ", ".join(names)] for machine, names in builds.items()]
    return _table(["machine", "source", "states", "builds"], rows)


def _waiver_table() -> str:
    rows = []
    for part in resources.files("upramp.hardware.export").joinpath("waivers.vlt").read_text().split("\n\n"):
        if rules := re.findall(r"^lint_off -rule (\w+)", part, re.M):
            rows.append(
                [", ".join(f"`{rule}`" for rule in rules), " ".join(re.findall(r"^// (.*)", part, re.M))]
            )
    return _table(["rule", "reason"], rows)


def page() -> str:
    return _PAGE.format(rams=_ram_table(), machines=_machine_table(), waivers=_waiver_table())


if __name__ == "__main__":
    print(page(), end="")

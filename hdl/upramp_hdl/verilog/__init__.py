"""Turns a design into Verilog-2001 that a person can review."""

import os
import re
from collections.abc import Mapping
from functools import cache
from importlib import metadata

from amaranth.back import verilog
from amaranth.lib import wiring

from upramp_model import Build, UprampError

from ..core import PORT_GROUPS, Core
from ..triple.copies import Copy
from .instance import Exported
from .netlist import named_rtlil
from .portable import made_portable
from .text import tidy

TOP = "upramp_core"
KEEP_APART: Mapping[str, str | int] = {
    "keep_hierarchy": "yes",  # Yosys, ISE and Vivado
    "dont_touch": "true",  # Vivado
    "equivalent_register_removal": "no",  # ISE
    "syn_hier": "hard",  # Synplify, as is the next
    "syn_preserve": 1,
}
"""On each copy of a triple build, so that synthesis does not merge the three. Only Yosys has been tried."""
_LONGEST_NAME = 64
"""Leaves room for the submodules' paths, and for suffixes in file names."""


def _check_name(name: str) -> None:
    # Two underscores join a submodule's name to its parent's.
    if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name) or len(name) > _LONGEST_NAME:
        raise UprampError(
            f"name must be a letter and then letters, digits and single underscores between them, "
            f"at most {_LONGEST_NAME} in all, not {name!r}"
        )


def convert(design: wiring.Component, name: str, groups: Mapping[str, str] | None = None) -> str:
    """The same text on every run and machine. `s_axi.wdata` becomes the port `s_axi_wdata`.

    `groups` gives the comment that opens each group of ports, by the group's first port.
    """
    rtlil, blocks = named_rtlil(design, name)
    # Amaranth would prefer a system Yosys, whose output differs from version to version.
    os.environ.setdefault("AMARANTH_USE_YOSYS", "builtin")
    text = verilog._convert_rtlil_text(rtlil, strip_internal_attrs=True)
    if f"module \\{name} (" in text:
        raise UprampError(f"name must be no keyword of Verilog or SystemVerilog, as {name!r} is")
    return tidy(text, blocks, groups or {})


def flags(options: object, *but: str) -> str:
    """The fields of a dataclass, as `upramp verilog` takes them."""
    words = []
    for field, value in vars(options).items():
        if field in but:
            continue
        flag = "--" + field.replace("_", "-")
        words += [flag] * value if isinstance(value, bool) else [flag, str(value)]
    return " ".join(words)


def header(module: str, what: str, build: Build, name: str, more_options: str = "") -> str:
    """Opens the file of `module`, which was written with the core `name`."""
    idle = () if build.neighbours else ("max_columns",)
    arguments = flags(build, *idle) + f" --name {name}" * (name != TOP) + more_options
    return (
        f"// {module}: {what}.\n"
        f"// Written by upramp {metadata.version('upramp')}. Edit the Amaranth source, not this file.\n"
        f"//     upramp verilog -o DIR {arguments}\n"
        "// SPDX-License-Identifier: MIT\n"
    )


def core_verilog(build: Build, name: str = TOP, *, portable: bool = False) -> str:
    """If it is `portable`, it has no initial values, and leaves the kinds of RAM to the synthesis tool."""
    _check_name(name)
    what = (
        f"estimator {build.method}, at most {build.max_reads} reads, "
        f"{build.bus_width}-bit memory bus{', calibrated' * build.calibrated}"
        f"{', in three copies' * build.triple}"
    )
    text = _modules(build, name)
    head = header(name, what, build, name, " --portable" * portable)
    return head + (made_portable(text) if portable else text)


@cache
def _modules(build: Build, name: str) -> str:
    core, copy = Core(build), ""
    if build.triple:
        module, one = f"{name}__copy", Copy(build)
        core._make_copy = lambda _: Exported(one.signature, module, clocked=True, attributes=KEEP_APART)
        copy = convert(one, module)
    return convert(core, name, PORT_GROUPS) + copy

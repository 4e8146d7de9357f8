"""The core's description for FuseSoC."""

from collections.abc import Sequence
from importlib import metadata
from pathlib import PurePath

from upramp_hdl.verilog import TOP
from upramp_model import Build

_CORE = """\
CAPI=2:
name: upramp:upramp:{package}:{version}
description: {description}

filesets:
  # In every target, since FuseSoC's flow API sets no flag that names the tool. Other tools pass over them.
  waivers:
    files: [{module}.vlt]
    file_type: vlt
  rtl:
    files: [{module}.v]
    file_type: verilogSource-2001
{filesets}
targets:
  default:
    filesets: [waivers, rtl]
    toplevel: {module}
  lint:
    filesets: [waivers, rtl]
    toplevel: {module}
    flow: lint
    flow_options:
      tool: verilator
      verilator_options: [-Wall]
{targets}"""
_BENCH_FILES = """\
  bench:
    files:
      - {bench}: {{file_type: verilogSource-2001}}
{vectors}"""
_SIM = """\
  sim:
    filesets: [waivers, rtl, bench]
    toplevel: {top}
    default_tool: icarus
    tools:
      icarus: {{iverilog_options: [-g2005]}}
"""


def module_file(module: str, package: str, description: str, bench: Sequence[str] = ()) -> str:
    """`bench` is a testbench's Verilog and then its vectors. They make the target `sim`."""
    filesets = targets = ""
    if bench:
        vectors = "".join(f"      - {file}: {{file_type: user, copyto: {file}}}\n" for file in bench[1:])
        filesets = _BENCH_FILES.format(bench=bench[0], vectors=vectors)
        targets = _SIM.format(top=PurePath(bench[0]).stem)
    version = metadata.version("upramp")
    return _CORE.format(
        module=module,
        package=package,
        description=description,
        version=version,
        filesets=filesets,
        targets=targets,
    )


def core_file(build: Build, name: str, bench: Sequence[str] = ()) -> str:
    options = "".join(
        f"_{option}" * getattr(build, option) for option in ("compact", "calibrated", "neighbours", "triple")
    )
    package = f"core_{build.estimator}{options}" if name == TOP else name
    return module_file(
        name, package, "Fits infrared detector ramps and flags cosmic rays in real time", bench
    )

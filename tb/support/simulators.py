"""Runs a cocotb bench on Icarus or Verilator. Builds are kept under build/benches, keyed by content."""

import hashlib
import json
import os
import sys
from dataclasses import asdict
from pathlib import Path
from unittest import mock

import cocotb
import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner
from filelock import FileLock

from upramp_sim.verilator import find_verilator

BUILDS = Path(__file__).parents[2] / "build" / "benches"
WAVES = os.environ.get("WAVES", "") not in ("", "0")
SIMULATORS = [pytest.param("icarus", marks=pytest.mark.icarus), "verilator"]

# cocotb's own dump module is SystemVerilog.
_DUMP = 'module dump; initial begin $dumpfile("dump.fst"); $dumpvars(0, {top}); end endmodule\n'


def tool_environment():
    """Puts this Python and its Verilator first on PATH."""
    folders = [find_verilator().program.parent, Path(sys.executable).parent, os.environ["PATH"]]
    # The benches spend their time in Python, so optimising the C++ would only slow the build.
    return {"PATH": os.pathsep.join(map(str, folders)), "MAKEFLAGS": "OPT_FAST=-O0 OPT_GLOBAL=-O0"}


def _build(runner, simulator, verilog, top):
    if simulator == "icarus":
        arguments = ["-g2005", *["-s", "dump"] * WAVES]
        verilog += _DUMP.format(top=top) * WAVES
    else:
        arguments = ["-Wno-lint", "--x-initial", "unique", "--output-split", "0"]
    key = hashlib.sha256(repr((verilog, WAVES, cocotb.__version__, sys.prefix)).encode()).hexdigest()[:12]
    folder = BUILDS / f"{top}-{simulator}-{key}"
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "lock"):
        if not (folder / "built").exists():
            (folder / "design.v").write_text(verilog)
            runner.build(
                sources=[folder / "design.v"],
                hdl_toplevel=top,
                build_args=arguments,
                build_dir=folder,
                timescale=("1ns", "1ps"),
                always=True,
            )
            (folder / "built").touch()
    return folder


def run_bench(simulator, verilog, top, bench, build, seed):
    """Runs every test of the module `bench` in tb/hdl/benches. Flip-flops with no initial value start
    as X on Icarus, and at random on Verilator."""
    # cocotb reads WAVES too. On Icarus it must leave the dump module to us, but still turn dumping on.
    with mock.patch.dict(os.environ, tool_environment(), WAVES=str(int(WAVES and simulator == "verilator"))):
        runner = get_runner(simulator)
        folder = _build(runner, simulator, verilog, top)
        os.environ["WAVES"] = str(int(WAVES))
        results = runner.test(
            test_module=f"tb.hdl.benches.{bench}",
            hdl_toplevel=top,
            hdl_toplevel_lang="verilog",
            build_dir=folder,
            test_dir=folder / bench,
            seed=seed,
            plusargs=["+verilator+rand+reset+2", f"+verilator+seed+{seed % 2**30 + 1}"],
            extra_env={
                "UPRAMP_BUILD": json.dumps(asdict(build)),
                "UPRAMP_BENCH_SEED": str(seed),
                "PYTHONWARNINGS": "ignore",  # cocotbext-axi uses much that cocotb 2 deprecates
            },
        )
    tests, failures = get_results(results)
    assert tests > 0
    assert failures == 0

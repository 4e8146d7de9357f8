"""The documented command that runs the port-only benches on a user's wrapper."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from upramp_hdl.verilog import core_verilog
from upramp_model import Build
from upramp_sim.harness.wrapper import ports


@pytest.mark.slow
@pytest.mark.icarus
@pytest.mark.parametrize("wiring", ["irq", ""], ids=["right", "irq left open"])
def test_a_wrapper_passes_only_if_it_is_right(tmp_path, wiring):
    core = core_verilog(Build(bus_width=64), portable=True)
    listed = ",\n".join(f"  {direction} wire {width}{name}" for direction, width, name in ports(core))
    joined = ", ".join(f".{name}({wiring if name == 'irq' else name})" for *_, name in ports(core))
    (tmp_path / "core.v").write_text(core)
    (tmp_path / "mine.v").write_text(
        f"module mine (\n{listed}\n);\n  upramp_core it ({joined});\nendmodule\n"
    )
    options = ["--top", "mine", "--bus-width", "64", "--bench", "registers"]
    done = subprocess.run(
        [sys.executable, "-m", "tb.own_design", *tmp_path.glob("*.v"), *options],
        cwd=Path(__file__).parents[2],
        env={name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode == 0) == done.stdout.endswith("PASS\n") == bool(wiring), done.stdout + done.stderr

"""Runs other people's tools on exported files."""

import os
import subprocess
import sys

from tb.support.simulators import tool_environment


def output_of(folder, *command, **options):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def run_fusesoc(folder, target, core):
    """With none of the user's own settings or libraries."""
    homes = dict.fromkeys(("XDG_CONFIG_HOME", "XDG_CACHE_HOME", "XDG_DATA_HOME"), str(folder / "home"))
    command = [sys.executable, "-m", "fusesoc.main", "--cores-root", ".", "run", "--target", target, core]
    return output_of(folder, *command, env=os.environ | tool_environment() | homes)


def fusesoc(folder, target, core):
    """Runs a target that uses Verilator. Any warning that is not waived fails it."""
    said = run_fusesoc(folder, target, core)
    assert list(folder.glob("build/**/*.vc")), "Verilator was not run"
    return said

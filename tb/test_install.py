"""The product outside the checkout, and the README's example."""

import os
import re
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import numpy as np
from hatchling.builders.wheel import WheelBuilder

from upramp import Result

ROOT = Path(__file__).parents[1]


def test_the_wheel_runs_the_rtl_with_its_venv_off_the_path(tmp_path):
    """The new venv borrows this one's third-party packages, but not its link to the checkout."""
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    home = tmp_path / "a venv"
    venv.create(home, symlinks=True)
    python = home / "bin" / "python"
    install = ["install", "--quiet", "--no-deps", "--no-index", "--disable-pip-version-check", wheel]
    subprocess.run([sys.executable, "-m", "pip", "--python", python, *install], check=True)
    next(home.glob("lib/*/site-packages")).joinpath("borrowed.pth").write_text(sysconfig.get_path("purelib"))

    np.save(tmp_path / "cube.npy", 10 * np.arange(8).reshape(8, 1, 1))
    away = {"cwd": tmp_path, "check": True, "env": os.environ | {"PATH": os.defpath}}
    where = "import upramp_sim; assert 'a venv' in upramp_sim.__file__"
    for command in ([python, "-c", where], [home / "bin" / "upramp", "verilog", "-o", "rtl"]):
        subprocess.run(command, **away)
    for name in ("upramp_driver.c", "upramp_image.h", "replay.py"):
        assert (tmp_path / "rtl" / name).read_text() == (ROOT / "examples" / "host" / name).read_text()
    subprocess.run([home / "bin" / "upramp", "testbench", "-o", "bench"], **away)
    subprocess.run(
        [home / "bin" / "upramp", "run", "cube.npy", "-o", "out.fits", "--frame-time", "2"], **away
    )
    result = Result.read(tmp_path / "out.fits")
    assert (result.header["ENGINE"], result.slope[0, 0]) == ("rtl", 5)


def test_the_readme_example_prints_what_it_says_and_compiles_nothing(capsys, monkeypatch):
    monkeypatch.setenv("CXX", "no-compiler")
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    exec(example, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^print.*  # (.*)$", example, re.MULTILINE)

"""What is said before a first compile, when stderr is no terminal."""

import numpy as np
import pytest

import upramp
from upramp.fitting import yosys_memory
from upramp_sim.harness import build

RAMP = 100 + 10 * np.arange(10).reshape(10, 1, 1)


@pytest.fixture
def heard(tmp_path, monkeypatch, capsys):
    """Gives an empty cache, and a compile that fails as it starts. Holds stderr as it was by then."""
    said = []

    def fail(*_, **__):
        said.append(capsys.readouterr().err)
        raise upramp.UprampError("building the simulator failed")

    monkeypatch.setattr(build, "user_cache_path", tmp_path.joinpath)
    monkeypatch.setattr(build, "ThreadPoolExecutor", fail)
    return said


def test_python_is_told_before_the_compile_starts(heard):
    with pytest.raises(upramp.UprampError):
        upramp.run(RAMP, frame_time=1)
    assert heard[0].splitlines()[-1].startswith("upramp: compiling")


def test_the_first_use_of_yosys_is_announced_once(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(yosys_memory, "user_cache_path", tmp_path.joinpath)
    for first in True, False:
        with yosys_memory.yosys_memory():
            assert ("Yosys is compiling itself" in capsys.readouterr().err) == first


def test_a_commands_refusal_stays_one_line(heard, cli, tmp_path):
    np.save(tmp_path / "ramp.npy", RAMP)
    cli("run", tmp_path / "ramp.npy", "-o", tmp_path / "out.fits").assert_refused("building the simulator")
    assert heard == [""]


def test_nothing_is_said_once_it_is_compiled(capsys):
    upramp.run(RAMP, frame_time=1)
    capsys.readouterr()
    upramp.run(RAMP, frame_time=1)
    assert not capsys.readouterr().err

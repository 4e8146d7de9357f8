"""What every test shares: a seed that is printed, and the command line as a function."""

import os
import shutil
import zlib
from dataclasses import dataclass

import numpy as np
import pytest

from upramp.cli import main

SEED = int(os.environ.get("UPRAMP_SEED", "1"))


def pytest_report_header():
    return f"UPRAMP_SEED={SEED}"


def pytest_runtest_setup(item):
    if item.get_closest_marker("icarus") and not shutil.which("iverilog"):
        reason = "Icarus Verilog (iverilog) is not installed"
        if os.environ.get("UPRAMP_REQUIRE_ICARUS"):
            pytest.fail(reason)
        pytest.skip(reason)


@pytest.fixture
def seed(request):
    """Different for each test, and the same on every run unless UPRAMP_SEED is changed."""
    value = zlib.crc32(f"{SEED} {request.node.name}".encode())
    print(f"UPRAMP_SEED={SEED}, which gives this test the seed {value}")
    return value


@pytest.fixture
def rng(seed):
    return np.random.default_rng(seed)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def assert_refused(self, *words):
        """A non-zero exit, and one line on standard error that holds each of `words`."""
        assert self.status != 0
        assert len(self.err.splitlines()) == 1, self.err
        for word in words:
            assert word in self.err


@pytest.fixture
def cli(capsys):
    """Runs `upramp` with the given arguments in this process."""

    def call(*arguments):
        earlier = capsys.readouterr().out
        try:
            main([str(argument) for argument in arguments])
            status = 0
        except SystemExit as stop:
            status = stop.code
        outcome = Outcome(status, *capsys.readouterr())
        print(earlier, end="")
        return outcome

    return call

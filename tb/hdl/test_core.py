"""Runs the whole-core benches on the exported Verilog."""

from dataclasses import replace
from itertools import product

import pytest

from tb.support.builds import COMPACT, DEFAULT, FLIGHT, PRECISE
from tb.support.simulators import run_bench
from upramp_hdl.verilog import TOP, core_verilog
from upramp_model import Build

CORES = {
    "default": (DEFAULT, False),
    "flight-uninitialised": (FLIGHT, True),
    "precise-uninitialised": (PRECISE, True),
    "sums-64": (Build(bus_width=64), True),
    "compact-64": (replace(COMPACT, bus_width=64), False),
}
BENCHES = ("exposures", "faults", "registers", "upsets")
QUICK = {
    ("icarus", "default", "registers"),
    *(("icarus", "flight-uninitialised", bench) for bench in ("registers", "upsets")),
    *(("verilator", "default", bench) for bench in BENCHES),
}
"""`make test` runs these, and `make soak` the rest."""


def case(simulator, core, bench):
    marks = [pytest.mark.icarus] * (simulator == "icarus")
    return pytest.param(
        simulator, core, bench, marks=marks + [pytest.mark.slow] * ((simulator, core, bench) not in QUICK)
    )


@pytest.mark.parametrize(
    ("simulator", "core", "bench"), [case(*each) for each in product(("icarus", "verilator"), CORES, BENCHES)]
)
def test_core(simulator, core, bench, seed):
    build, portable = CORES[core]
    run_bench(simulator, core_verilog(build, portable=portable), TOP, bench, build, seed)

"""Runs the whole-core benches on the exported Verilog."""

from dataclasses import replace

import pytest

from tb.support.builds import COMPACT, DEFAULT, FLIGHT, PRECISE
from tb.support.simulators import SIMULATORS, run_bench
from upramp_hdl.verilog import TOP, core_verilog
from upramp_model import Build

CORES = [
    pytest.param(DEFAULT, False, id="default"),
    pytest.param(FLIGHT, True, id="flight-uninitialised"),
    pytest.param(PRECISE, True, id="precise-uninitialised", marks=pytest.mark.slow),
    pytest.param(Build(bus_width=64), True, id="sums-64", marks=pytest.mark.slow),
    pytest.param(replace(COMPACT, bus_width=64), False, id="compact-64", marks=pytest.mark.slow),
]


@pytest.mark.parametrize("bench", ["exposures", "faults", "registers", "upsets"])
@pytest.mark.parametrize(("build", "portable"), CORES)
@pytest.mark.parametrize("simulator", SIMULATORS)
def test_core(simulator, build, portable, bench, seed):
    run_bench(simulator, core_verilog(build, portable=portable), TOP, bench, build, seed)

"""Runs the bench of the arithmetic blocks, in the default build and the widest."""

import pytest

from tb.hdl.benches.rack import Rack
from tb.support.simulators import SIMULATORS, run_bench
from upramp_hdl.verilog import convert
from upramp_model import Build
from upramp_model.parameters import MOST_READS


@pytest.mark.parametrize("max_reads", [Build.max_reads, pytest.param(MOST_READS, marks=pytest.mark.slow)])
@pytest.mark.parametrize("simulator", [SIMULATORS[0], pytest.param("verilator", marks=pytest.mark.slow)])
def test_blocks(simulator, max_reads, seed):
    build = Build(max_reads=max_reads)
    run_bench(simulator, convert(Rack(build), "rack"), "rack", "blocks", build, seed)

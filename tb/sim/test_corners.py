"""The corners, in the builds of the soak's slice, whose compiled harnesses they share."""

import pytest

from tb.support.builds import SLICE
from tb.support.corners import CORNERS
from upramp_hdl.verilog import core_verilog
from upramp_sim.harness.build import library
from upramp_sim.harness.harness import Harness


@pytest.mark.parametrize("corner", CORNERS)
@pytest.mark.parametrize("name", SLICE)
def test_corner(name, corner, seed, rng):
    with Harness(library(core_verilog(SLICE[name], portable=True)), seed=seed) as harness:
        corner(harness, SLICE[name], rng)

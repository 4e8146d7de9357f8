"""The soak: a slice in `make test`, and all of it in `make soak`. Flip-flops start at random."""

from collections import Counter

import pytest

from tb.support.builds import ALL, SLICE
from tb.support.soak import soak
from upramp_hdl.verilog import core_verilog
from upramp_model import BUILDS
from upramp_sim.harness.build import library
from upramp_sim.harness.harness import Harness


def run(build, seed, exposures):
    with Harness(library(core_verilog(build, portable=True)), seed=seed) as harness:
        tally = soak(harness, build, seed, exposures)
    outcomes = Counter(outcome for _, outcome in tally.elements())
    print(f"{exposures} exposures: {dict(outcomes)}, {harness.counts.cycles:,} clocks")
    assert outcomes["exact"] > exposures / 2
    assert set(outcomes) == {"exact", "refused", "flagged", *["corrected"] * build.compact}


@pytest.mark.parametrize("name", [name for name in SLICE if name != "precise"])
def test_soak_slice(name, seed):
    run(SLICE[name], seed, 200)


@pytest.mark.slow
@pytest.mark.parametrize("name", ALL)
def test_soak(name, seed):
    run(ALL[name], seed, 10_000 if name in BUILDS else 500)

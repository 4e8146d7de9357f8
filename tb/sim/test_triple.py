"""A triple build in the fast harness, with whole copies thrown into any state."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.storage import find_storage, with_public_storage
from tb.support.builds import DEFAULT
from tb.support.faults import stream_of
from tb.support.stimulus import random_exposure
from upramp_hdl.verilog import core_verilog
from upramp_model import fit
from upramp_sim.compare import first_difference
from upramp_sim.driver import CoreError, Driver
from upramp_sim.harness.build import library
from upramp_sim.harness.harness import Harness
from upramp_sim.rtl import RtlExposure

BUILD = replace(DEFAULT, triple=True)


@pytest.fixture
def harness(seed):
    with Harness(library(with_public_storage(core_verilog(BUILD)), optimise=False), seed=seed) as made:
        yield made


def flip(harness, rng, copy, name=""):
    """A random bit of each of the copy's registers and RAMs whose path ends so."""
    for storage in find_storage(core_verilog(BUILD)):
        if storage.path[0] == f"copy{copy}" and ".".join(storage.path).endswith(name):
            harness.flip(storage.path, storage.place(int(rng.integers(storage.bits))))


def begin(harness, rng):
    settings, cube = random_exposure(rng, BUILD, pixels=300, reads=4, detectors=1)
    exposure = RtlExposure(harness, settings, BUILD)
    harness.load(*stream_of(cube))
    harness.run(int(rng.integers(200, 500)))
    return exposure, fit(cube, settings, BUILD)


def test_each_copy_in_turn_is_outvoted_named_and_brought_back(harness, rng):
    for copy in range(3):
        exposure, expected = begin(harness, rng)
        flip(harness, rng, copy)
        assert first_difference(exposure.finish()[0], expected) is None
        assert Driver(harness).rejoin() == 1 << copy
        exposure, expected = begin(harness, rng)
        assert first_difference(exposure.finish()[0], expected) is None
        assert Driver(harness).rejoin() == 0


def test_a_second_copy_that_strays_fails_the_exposure(harness, rng):
    exposure, _ = begin(harness, rng)
    flip(harness, rng, 0)
    harness.run(50)
    flip(harness, rng, 2, "sealer.stamp")
    with pytest.raises(CoreError, match="OUTVOTED"):
        exposure.finish()
    harness.run(2000)
    assert Driver(harness).status() == {"FAILED"}
    assert Driver(harness).rejoin() == 1
    exposure, expected = begin(harness, rng)
    assert np.array_equal(exposure.finish()[0].results, expected.results)

"""A triple build in the fast harness, with whole copies thrown into any state."""

from dataclasses import replace

import numpy as np
import pytest

import upramp
from benchmarks.storage import find_storage, with_public_storage
from examples.host.replay import Host
from tb.support.builds import DEFAULT
from tb.support.faults import stream_of
from tb.support.stimulus import random_exposure
from upramp.hardware.export.c_header import c_header
from upramp_hdl.verilog import core_verilog
from upramp_model import fit
from upramp_sim.compare import first_difference
from upramp_sim.driver import CoreError, Driver
from upramp_sim.harness.build import library
from upramp_sim.harness.harness import Harness
from upramp_sim.rtl import RtlExposure

BUILD = replace(DEFAULT, triple=True)


@pytest.fixture(scope="module")
def simulator():
    return library(with_public_storage(core_verilog(BUILD)), optimise=False)


@pytest.fixture
def harness(simulator, seed):
    with Harness(simulator, seed=seed) as made:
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


def test_the_c_driver_of_a_single_core_names_a_copy_and_brings_it_back(harness, rng, tmp_path):
    cube = rng.integers(900, 930, (6, 8, 10), np.uint16)
    upramp.configure(tmp_path, reads=6, size=(10, 8), check_bits=True)
    (tmp_path / "upramp_regs.h").write_text(c_header(DEFAULT))
    host, driver = Host(tmp_path), Driver(harness)
    host.fly(harness, tmp_path, cube.reshape(6, -1, 1))
    assert host.recover() == 0
    enabled = driver["IRQ_ENABLE"]
    flip(harness, rng, 1, "irq_enable")
    assert driver["IRQ_ENABLE"] == enabled
    harness.run(10)
    assert host.recover() == 0b010
    assert (driver.strayed(), driver.status()) == (0, set())
    assert (driver["IRQ_ENABLE"], driver["PIXELS"]) == (enabled, 80)


@pytest.mark.slow
def test_run_takes_a_triple_build(rng):
    cube = rng.integers(900, 930, (6, 8, 10), np.uint16)
    result = upramp.run(cube, triple=True, check_bits=True)
    assert (result.header["ENGINE"], result.header["RESMEND"]) == ("rtl", 0)
    assert np.array_equal(result.slope_raw, upramp.run(cube, engine="model").slope_raw)

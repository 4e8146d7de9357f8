"""Every bit of a stored state through the RTL, and a few flips inside the chip whose effect is known."""

import numpy as np
import pytest

from benchmarks.chip_upsets import Flip, Target
from benchmarks.upsets import Tally, measure
from tb.support.builds import DEFAULT, FLIGHT, PRECISE
from tb.support.stimulus import random_exposure
from upramp_hdl.verilog import core_verilog
from upramp_model import fit
from upramp_model.results import lost_result
from upramp_sim.harness.build import library
from upramp_sim.harness.harness import Harness
from upramp_sim.rtl import RtlExposure

slow = pytest.mark.slow


@pytest.mark.parametrize(
    ("build", "at_once", "expected"),
    [
        (DEFAULT, 1, Tally(hit=96, same=0, corrected=0, flagged=96, wrong=0)),
        pytest.param(PRECISE, 1, Tally(hit=96, same=0, corrected=0, flagged=96, wrong=0), marks=slow),
        pytest.param(FLIGHT, 1, Tally(hit=64, same=64, corrected=64, flagged=0, wrong=0), marks=slow),
        pytest.param(FLIGHT, 2, Tally(hit=2016, same=0, corrected=0, flagged=2016, wrong=0), marks=slow),
    ],
    ids=["default", "precise", "flight", "flight-pairs"],
)
def test_every_flip_is_corrected_or_flagged(build, at_once, expected, seed):
    assert measure(build, at_once=at_once, repeats=1, reads=8, seed=seed) == expected


def test_the_host_mends_the_results_in_memory_and_counts_them(rng):
    settings, cube = random_exposure(rng, DEFAULT, pixels=40, reads=6, detectors=1, check_bits=True)
    with Harness(library(core_verilog(DEFAULT))) as harness:
        exposure = RtlExposure(harness, settings, DEFAULT)
        for samples in cube:
            exposure.add_read(samples)
        harness.run(10_000, until_irq=True)
        harness.memory(exposure.buffers.result).view("<u8")[:3] ^= np.array([1 << 48, 1 << 5, 3], np.uint64)
        outputs, activity = exposure.finish(mend=True)
    expected = fit(cube, settings, DEFAULT).results
    expected[0, 2] = lost_result()[0]
    assert (activity.mended, activity.lost) == (2, 1)
    assert np.array_equal(outputs.results, expected)


@slow
def test_flips_in_the_chip_are_told_apart():
    target = Target(triple=False)
    storage = {".".join(each.path): each for each in target.storage}

    def outcomes(name, bits):
        return set(target.outcomes(Flip(target.clocks // 2, storage[name], bit) for bit in bits).values())

    def in_each_row(name):
        return outcomes(name, target.rows_in_use[storage[name]] * storage[name].width)

    assert outcomes("intake.peak", [0]) == {"harmless"}
    assert outcomes("registers.settings.config_port", range(0, 450, 9)) <= {"failed", "harmless"}
    for strobe in ("load_refinements", "load_pixels", "copying", "filling"):
        assert outcomes(f"registers.settings.{strobe}", [0]) == {"failed"}
    assert outcomes("planner.in_samples_3", [0]) == outcomes("planner.place", range(5)) == {"failed"}
    assert outcomes("datapath.store.reader.walker.offset", [20]) == {"bad burst"}
    assert "silently wrong" in outcomes("datapath.store.reader.buffer_part.tail", range(4))
    assert in_each_row("tables.read_limit.rows") == {"failed", "harmless"}
    assert in_each_row("datapath.store.frame_queue.buffer_part.ram.rows") == {"corrected", "harmless"}
    assert in_each_row("datapath.store.window_queue.buffer_part.ram.rows") == {"window", "harmless"}

"""The size that the project promises."""

from dataclasses import replace

import pytest

from tb.support.builds import COMPACT, DEFAULT, FLIGHT, KALMAN, PRECISE
from upramp.hardware.flows import virtex5
from upramp.hardware.flows.synthesis import totals
from upramp.hardware.flows.targets import TARGETS
from upramp_hdl.verilog import TOP, core_verilog
from upramp_model import Build

pytestmark = pytest.mark.slow

CASES = [
    pytest.param(DEFAULT, id="default"),
    pytest.param(FLIGHT, id="flight"),
    pytest.param(PRECISE, id="precise"),
    pytest.param(COMPACT, id="compact"),
    pytest.param(KALMAN, id="kalman"),
    pytest.param(Build(calibrated=True), id="sums-calibrated"),
]


def size(folder, build, name="virtex5"):
    (folder / f"{TOP}.v").write_text(core_verilog(build, portable=TARGETS[name].portable))
    return totals(TARGETS[name], folder)


@pytest.mark.parametrize("build", CASES)
def test_the_core_is_within_its_virtex5_limits(tmp_path, build):
    counts = size(tmp_path, build)
    for resource, limit in virtex5.LIMITS[build].items():
        assert 0 < counts[resource] <= limit, f"{resource} of {counts}"


@pytest.mark.parametrize("name", TARGETS)
def test_the_three_copies_survive_synthesis(tmp_path, name):
    one, three = (size(tmp_path, replace(COMPACT, triple=triple), name) for triple in (False, True))
    print(one, three)
    assert three["dsp"] == 3 * one["dsp"]
    assert three["ff"] >= 3 * one["ff"]
    assert 3 * one["lut"] < three["lut"] < 3.5 * one["lut"]


def test_the_triple_flight_build_takes_little_over_three_times_the_luts(tmp_path):
    one, three = (size(tmp_path, replace(FLIGHT, triple=triple)) for triple in (False, True))
    assert three["lut"] <= 3.25 * one["lut"]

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


@pytest.mark.parametrize("build", CASES)
def test_the_core_is_within_its_virtex5_limits(tmp_path, build):
    (tmp_path / f"{TOP}.v").write_text(core_verilog(build))
    counts = totals(TARGETS["virtex5"], tmp_path)
    for resource, limit in virtex5.LIMITS[build].items():
        assert 0 < counts[resource] <= limit, f"{resource} of {counts}"


@pytest.mark.parametrize("name", TARGETS)
def test_the_three_copies_survive_synthesis(tmp_path, name):
    counts = []
    for build in (COMPACT, replace(COMPACT, triple=True)):
        (tmp_path / f"{TOP}.v").write_text(core_verilog(build, portable=TARGETS[name].portable))
        counts.append(totals(TARGETS[name], tmp_path))
    one, three = counts
    print(one, three)
    assert three["dsp"] == 3 * one["dsp"]
    assert three["ff"] >= 3 * one["ff"]
    assert 3 * one["lut"] < three["lut"] < 3.5 * one["lut"]


def test_the_triple_flight_build_takes_little_over_three_times_the_luts(tmp_path):
    counts = []
    for build in (FLIGHT, replace(FLIGHT, triple=True)):
        (tmp_path / f"{TOP}.v").write_text(core_verilog(build))
        counts.append(totals(TARGETS["virtex5"], tmp_path)["lut"])
    assert counts[1] <= 3.25 * counts[0]

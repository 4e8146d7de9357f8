"""The Verilog that the boards build, under Icarus."""

import re
import subprocess
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

from tb.support.builds import DEFAULT, FLIGHT
from upramp_hdl.selftest import scene
from upramp_hdl.selftest.top import DEADLINE, self_test_sources
from upramp_hdl.verilog import TOP
from upramp_model import Correction, Flag, fit

PASS, FAIL = "1 0", "0 1"
CORE = "top.core"

BUILDS = [DEFAULT, FLIGHT]

sources = cache(partial(self_test_sources, portable=True))


def simulate(folder, *, build=DEFAULT, fault="", edit=str, reset_at=-1):
    """Each state that the LEDs take, and the clock of the last."""
    files = sources(build)
    for name, text in files.items():
        (folder / name).write_text(edit(text) if name == f"{TOP}.v" else text)
    defines = [f"-DFAULT={fault or 'rst = 0'}", f"-DRESET_AT={reset_at}", f"-DPATIENCE={2 * DEADLINE}"]
    bench = Path(__file__).with_name("bench.v")
    subprocess.run(["iverilog", "-g2001", *defines, "-o", "bench", bench, *files], cwd=folder, check=True)
    lines = subprocess.check_output(["vvp", "-n", "bench"], cwd=folder, text=True).splitlines()
    changes = [line.rsplit(" ", 1) for line in lines if "$finish" not in line]
    return [leds for leds, _ in changes], int(changes[-1][1]) if changes else None


@pytest.mark.parametrize("build", BUILDS)
def test_the_scene_has_clean_hit_and_saturated_pixels(build):
    results = scene.expected_results(build)
    for flags in (0, Flag.TRANSIENT, Flag.OVERFLOW):
        assert np.count_nonzero(results["slope"][results["flags"] == flags]) >= 5


@pytest.mark.parametrize("correction", Correction, ids=lambda correction: correction.name)
def test_each_correction_shows_in_the_results(correction):
    settings = scene.settings(FLIGHT)
    without = replace(settings, calibration=replace(settings.calibration, corrections=~correction))
    assert (fit(scene.reads(), without, FLIGHT).results.T.ravel() != scene.expected_results(FLIGHT)).any()


@pytest.mark.icarus
@pytest.mark.slow
@pytest.mark.parametrize(("build", "register"), [(DEFAULT, "mantissa"), (FLIGHT, "share")])
def test_a_blank_table_lights_the_fail_led(tmp_path, build, register):
    def blank(text):
        return re.sub(rf"\b({register}_\d+ <= ).*;", r"\g<1>0;", text)

    leds, clock = simulate(tmp_path, build=build, edit=blank)
    assert leds == [FAIL]
    assert clock < DEADLINE


@pytest.mark.icarus
@pytest.mark.parametrize("build", BUILDS)
def test_it_passes_from_power_up(tmp_path, build):
    leds, clock = simulate(tmp_path, build=build)
    assert leds == [PASS]
    assert clock < DEADLINE * 3 // 4


@pytest.mark.icarus
def test_it_passes_after_a_reset_in_mid_exposure(tmp_path, rng):
    samples = scene.samples().size
    reset_at = int(rng.integers(samples // 8, samples // 2))
    leds, clock = simulate(tmp_path, reset_at=reset_at)
    assert leds == [PASS]
    assert clock > reset_at + samples


@pytest.mark.icarus
@pytest.mark.parametrize(
    "fault",
    [
        # Only the checksum can see the first, and only the register checks the second.
        pytest.param(f"force {CORE}.s_axis_tdata[0] = 0", id="stuck sample bit"),
        pytest.param(f"force {CORE}.s_axi_rdata[1] = 0", id="stuck register bit"),
        pytest.param(f"force {CORE}.m_axi_bresp = 2", id="memory error"),
    ],
)
def test_a_fault_lights_the_fail_led(tmp_path, fault):
    leds, clock = simulate(tmp_path, fault=fault)
    assert leds == [FAIL]
    assert clock < DEADLINE


@pytest.mark.icarus
def test_a_hung_core_fails_at_the_deadline(tmp_path):
    leds, clock = simulate(tmp_path, fault=f"force {CORE}.s_axi_bvalid = 0")
    assert leds == [FAIL]
    assert clock >= DEADLINE

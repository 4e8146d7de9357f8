"""The exported bench passes the core, and fails one with a planted fault."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import upramp
from tb.support.builds import ALL, DEFAULT, FLIGHT, PRECISE
from tb.support.exported import output_of, run_fusesoc
from upramp.hardware.bench.scene import built_in
from upramp.hardware.bench.simulation import simulate
from upramp_hdl.verilog import core_verilog
from upramp_model import RESULT, Correction, Flag, fit

slow = pytest.mark.slow
CUBE = (1000 + np.arange(6)[:, None, None] * np.arange(1, 16).reshape(3, 5)).astype(np.uint16)


def icarus(folder, *options, language="-g2005"):
    sources = sorted(file.name for file in folder.glob("*.v"))
    assert not output_of(folder, "iverilog", language, *sources)
    done = subprocess.run(["vvp", "a.out", *options], cwd=folder, capture_output=True, text=True, check=True)
    return done.stdout.splitlines()


def expected(folder):
    words = [int(word, 16) for word in (folder / "results.hex").read_text().split()]
    return np.array(words, "<u8").view(RESULT)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """A bench of 15 pixels, which do not fill the last word of a read."""
    folder = tmp_path_factory.mktemp("small")
    upramp.testbench(folder, cube=CUBE, portable=True, skip=1)
    return folder


@pytest.fixture
def bench(small, tmp_path):
    return shutil.copytree(small, tmp_path / "bench")


@pytest.mark.icarus
@pytest.mark.parametrize("name", [pytest.param(name, marks=[slow] * (name != "flight")) for name in ALL])
def test_the_portable_core_passes_the_built_in_scene(name, tmp_path):
    upramp.testbench(tmp_path, portable=True, **vars(ALL[name]))
    assert (tmp_path / "upramp_core.v").read_text() == core_verilog(ALL[name], portable=True)
    assert icarus(tmp_path)[-1] == "PASS"


@slow
def test_the_bench_runs_in_verilator(tmp_path):
    upramp.testbench(tmp_path, build="flight", portable=True)
    assert simulate(tmp_path, ["upramp_core.v"]).passed


@slow
def test_the_manual_s_verilator_command_works(bench):
    page = (Path(__file__).parents[3] / "docs" / "integrating" / "testbench.md").read_text()
    (command,) = re.findall(r"^verilator-cli .*", page, re.MULTILINE)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    assert "PASS" in output_of(bench, "sh", "-c", command, env=os.environ | {"PATH": path}).splitlines()


@pytest.mark.parametrize("build", [DEFAULT, PRECISE, FLIGHT], ids=["default", "precise", "flight"])
def test_the_scene_gives_every_stage_work(build):
    scene = built_in(build)
    settings, outputs = scene.settings, fit(scene.reads, scene.settings, build)
    flags = [
        Flag.TRANSIENT,
        Flag.OVERFLOW,
        Flag.SUR_ERROR,
        *[Flag.REFERENCE, Flag.NONFUNC] * build.calibrated,
    ]
    assert all((outputs.results["flags"] & flag.value).any() for flag in flags)
    assert (outputs.results["flags"] == 0).mean() > 0.5
    assert outputs.window.any()

    changes = [{"floor": None}, {"check_bits": False}, *[{"grid": None}] * build.neighbours]
    if build.calibrated:
        parts = [{"robust": False}, {"response": None}, *({"corrections": ~one} for one in Correction)]
        changes += [{"calibration": replace(settings.calibration, **part)} for part in parts]
    for change in changes:
        assert (fit(scene.reads, replace(settings, **change), build).results != outputs.results).any(), change


@pytest.mark.icarus
@pytest.mark.parametrize("language", ["-g2001", "-g2012"])
def test_the_portable_core_passes_in_either_language(bench, language):
    assert icarus(bench, language=language)[-1] == "PASS"


@pytest.mark.icarus
def test_a_triple_build_passes_with_one_copy_astray_and_fails_with_two(tmp_path):
    upramp.testbench(tmp_path, cube=CUBE, portable=True, triple=True, skip=1)
    core = (tmp_path / "upramp_core.v").read_text()
    copies = re.findall(r"^  upramp_core__copy (\w+) \($", core, re.MULTILINE)
    assert len(copies) == core.count("(* keep_hierarchy") == 3
    for astray, verdict in ((1, "PASS"), (2, "FAIL")):
        forces = "".join(f"initial force upramp_tb.dut.{copy}.m_axi_wdata = 0;" for copy in copies[:astray])
        (tmp_path / "fault.v").write_text(f"module fault; {forces} endmodule\n")
        assert icarus(tmp_path)[-1] == verdict


@pytest.mark.icarus
def test_a_cube_of_one_s_own_passes_with_other_stalls_and_leaves_waves(bench):
    first, second = icarus(bench), icarus(bench, "+seed=7", "+waves")
    assert first[-1] == second[-1] == "PASS"
    assert first[-2] != second[-2]
    assert "m_axi_wdata" in (bench / "upramp_tb.vcd").read_text()


@pytest.mark.icarus
@slow
def test_a_calibrated_cube_gives_the_results_of_run(cli, tmp_path):
    cube, maps, folder = tmp_path / "cube.fits", tmp_path / "maps.fits", tmp_path / "bench"
    made = cli(
        "simulate",
        "-o",
        cube,
        "--size",
        32,
        "--reads",
        5,
        "--realistic",
        "--outputs",
        2,
        "--calibration",
        maps,
    )
    assert made.status == 0, made.err
    flags = ["--build", "precise", "--calibration", maps, "--skip", 1, "--window", "none"]
    assert cli("testbench", "-o", folder, "--cube", cube, *flags).status == 0
    result = upramp.run(cube, engine="model", build="precise", calibration=maps, skip=1, window=None)
    assert sorted(expected(folder)["slope"]) == sorted(result.slope_raw.ravel())
    assert icarus(folder)[-1] == "PASS"


FAULTS = {
    "a wrong bit": ("s_axis_tdata[2]", "1'b0", r"Pixel \d+ of detector 0"),
    "X in the data": ("m_axi_wdata[3]", "1'bx", "writes X"),
    "X in a handshake": ("m_axi_arvalid", "1'bx", "m_axi is X"),
    "a floating interrupt": ("irq", "1'bz", "irq or s_axis_tready is X"),
    "no interrupt": ("irq", "1'b0", "irq is low"),
    "nothing stored": ("m_axi_wstrb", "0", "writes X|Pixel 0 of detector 0"),
    "a wild address": ("m_axi_awaddr[30]", "1'b1", "leaves the buffers"),
    "a lost wlast": ("m_axi_wlast", "1'b0", "wlast"),
    "deaf to stalls": ("m_axi_rvalid", "1'b1", "Pixel|writes X|hangs"),
    "a failed exposure": ("s_axis_tlast", "1'b0", "wrong value"),
    "a hang": ("s_axis_tready", "1'b0", "hangs|wrong value"),
    "no answer": ("s_axi_rvalid", "1'b0", "hangs"),
}


@pytest.mark.icarus
@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_fails(bench, fault):
    net, value, words = FAULTS[fault]
    planted = f"module fault; initial force upramp_tb.dut.{net} = {value}; endmodule\n"
    (bench / "fault.v").write_text(planted)
    *said, verdict = icarus(bench)
    assert verdict == "FAIL"
    assert re.search(words, "\n".join(said)), said


@pytest.mark.icarus
def test_the_first_pixel_that_differs_is_named(bench):
    lines = (bench / "results.hex").read_text().split()
    lines[6] = lines[9] = "0" * 16
    (bench / "results.hex").write_text("\n".join(lines))
    assert icarus(bench)[0].startswith("Pixel 6 of detector 0, line 7 of results.hex")


@pytest.mark.icarus
def test_a_flip_flop_that_misses_its_reset_fails(bench):
    core = bench / "upramp_core.v"
    reset = "    if (rst) begin\n      fsm_state_next = FSM_IDLE;\n    end\n"
    core.write_text(core.read_text().replace(reset, ""))
    assert icarus(bench)[-1] == "FAIL"


@pytest.mark.icarus
@pytest.mark.parametrize("file", ["script", "samples", "results"])
def test_a_missing_file_fails(bench, file):
    (bench / f"{file}.hex").unlink()
    assert icarus(bench)[-1] == "FAIL"


@pytest.mark.icarus
def test_fusesoc_runs_the_bench(bench):
    assert "PASS" in run_fusesoc(bench, "sim", "upramp:upramp:core_sums").splitlines()


def test_refusals(cli, tmp_path):
    cli("testbench", "-o", tmp_path / "out", "--gain", 2).assert_refused("--gain needs --cube")
    cli("testbench", "-o", tmp_path / "out", "--cube", tmp_path / "none.fits").assert_refused("none.fits")
    cli("verilog", "-o", tmp_path / "out", "--portable", "--adapter", "mig5").assert_refused("--portable")
    assert not list(tmp_path.iterdir())

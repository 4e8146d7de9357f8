"""What is handed to the vendors' tools."""

import os
import re
import shutil
import subprocess

import pytest

import upramp
from upramp_hdl.verilog import core_verilog
from upramp_model import Build
from upramp_sim.harness.wrapper import ports

PRIMITIVES = """
module IBUF (input I, output O); endmodule
module OBUFT (input I, T, output O); endmodule
module BUFGCE (input I, CE, output O); endmodule
module FDPE #(parameter INIT = 1) (input C, CE, D, PRE, output Q); endmodule
module STARTUP_VIRTEX5 (output EOS); endmodule
"""


@pytest.fixture(scope="module")
def ml510(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ml510")
    upramp.project(folder, board="ml510")
    return folder


def test_the_ise_project_holds_the_exported_core_and_places_every_port(ml510):
    assert (ml510 / "upramp_core.v").read_text() == core_verilog(Build())
    assert "-p xc5vfx130tff1738-2" in (ml510 / "top.xst").read_text()
    ports = re.search(r"module top\((.*)\);", (ml510 / "top.v").read_text())[1].split(", ")
    constraints = (ml510 / "top.ucf").read_text()
    pins = dict(re.findall(r'NET "(\w+)" LOC=(\w+);', constraints))
    assert sorted(pins) == sorted(ports)
    assert (pins["clk100_0__io"], pins["rst_0__io"]) == ("L29", "J15")
    assert re.search(r'PERIOD "\w*clk100\w*" 10.0 ns', constraints)


MOCK_ISE = """#!/bin/sh
tool=$(basename "$0"); echo "$tool $*" >> calls
case $tool in
  trce) [ -z "$REPORT" ] || printf "$REPORT" > top.twr;;
  bitgen) echo new > top.bit;;
esac
"""
MET = r"All constraints were met.\n\nTiming errors: 0  Score: 0  (Setup/Max: 0, Hold: 0)\n"
MISSED = r"1 constraint not met.\n\nTiming errors: 12  Score: 3051  (Setup/Max: 3051, Hold: 0)\n"


@pytest.mark.parametrize("report", [MET, MISSED, ""], ids=["met", "missed", "no report"])
def test_the_ise_script_makes_a_bitstream_only_if_timing_is_met(ml510, tmp_path, report):
    """With stand-ins for ISE's tools, which all exit with 0, in a folder that an earlier build has used."""
    tools = ["xst", "ngdbuild", "map", "par", "trce", "bitgen"]
    for tool in tools:
        (tmp_path / tool).write_text(MOCK_ISE)
        (tmp_path / tool).chmod(0o755)
    shutil.copy(ml510 / "build_top.sh", tmp_path)
    (tmp_path / "top.twr").write_text(MET)
    (tmp_path / "top.bit").write_text("old")
    environment = {"PATH": f"{tmp_path}{os.pathsep}{os.defpath}", "REPORT": report}
    done = subprocess.run(
        ["sh", "build_top.sh"], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    calls, met = (tmp_path / "calls").read_text().splitlines(), report == MET
    assert [call.split()[0] for call in calls] == (tools if met else tools[:-1])
    assert calls[4].endswith("-o top.twr top_par.ncd top.pcf")
    assert (done.returncode == 0, (tmp_path / "top.bit").exists()) == (met, met)
    assert ("Timing is not met" in done.stderr) != met


def test_the_windows_script_has_the_same_check(ml510):
    assert re.search(
        r"%PAR%.*%TRCE%.*findstr [^\n]*exit /b 1.*%BITGEN%", (ml510 / "build_top.bat").read_text(), re.S
    )


@pytest.mark.icarus
def test_the_ise_project_is_whole_verilog_2001(ml510, tmp_path):
    sources = re.findall(r"verilog work (\S+)", (ml510 / "top.prj").read_text())
    (tmp_path / "primitives.v").write_text(PRIMITIVES)
    command = ["iverilog", "-g2001", "-tnull", "-s", "top", *sources, tmp_path / "primitives.v"]
    subprocess.run(command, cwd=ml510, check=True)


def test_the_vendors_scripts_need_no_board_and_say_that_they_were_not_run(cli, tmp_path):
    assert cli("project", "--portable", "-o", tmp_path).status == 0
    assert (tmp_path / "upramp_core.v").read_text() == core_verilog(Build(), portable=True)
    for script in ("vivado.tcl", "libero.tcl"):
        text = (tmp_path / script).read_text()
        assert "NOT RUN" in text
        read = re.findall(r"^(?:read_|import_files).* (\S+)$", text, re.MULTILINE)
        assert [(tmp_path / name).exists() for name in read] == [True, True]
    cli("project", "--bitstream", "-o", tmp_path).assert_refused("--board")


def test_no_bitstream_is_promised_for_the_ml510(cli, tmp_path):
    cli("project", "--board", "ml510", "--bitstream", "-o", tmp_path / "out").assert_refused("ISE")
    assert not list(tmp_path.iterdir())


def test_the_bare_core_s_constraints_name_its_clock(tmp_path):
    upramp.verilog(tmp_path)
    for name, pattern in (("xdc", r"^create_clock.*get_ports (\w+)"), ("ucf", r'^NET "(\w+)"')):
        (clock,) = re.findall(pattern, (tmp_path / f"upramp_core.{name}").read_text(), re.M)
        assert ("input", "", clock) in ports((tmp_path / "upramp_core.v").read_text())


@pytest.mark.slow
def test_the_ecpix5_bitstream_meets_its_clock(cli, tmp_path):
    outcome = cli("project", "--board", "ecpix5", "--bitstream", "-o", tmp_path)
    assert outcome.status == 0, outcome.err
    assert b"LFE5UM5G-85F" in (tmp_path / "top.bit").read_bytes()[:100]
    assert "PASS at 100.00 MHz" in re.findall("Max frequency.*", (tmp_path / "top.tim").read_text())[-1]

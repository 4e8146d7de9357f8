"""What `upramp verilog` and `upramp tables` write, through the tools that will read it."""

import os
import re
import sys
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest

import upramp
from docs.generators import review
from docs.generators.registers import register_page
from tb.support.builds import FLIGHT
from tb.support.exported import fusesoc, output_of
from upramp_hdl.registers import register_map
from upramp_hdl.verilog import core_verilog
from upramp_model import Build, Design
from upramp_model.parameters import ESTIMATORS
from upramp_sim.harness.build import find_compiler
from upramp_sim.verilator import find_verilator

ROOT = Path(__file__).parents[3]
BUILDS = {"default": Build(), "flight-64": replace(FLIGHT, bus_width=64)}


@pytest.fixture(scope="module", params=BUILDS)
def exported(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(BUILDS[request.param].estimator, numbered=False)
    upramp.verilog(folder, **asdict(BUILDS[request.param]))
    return folder


def run_c(folder, header, body):
    (folder / "main.c").write_text(f'#include <stdio.h>\n#include "{header}"\nint main(void) {{ {body} }}\n')
    output_of(
        folder, *find_compiler(), "-xc", "-std=c99", "-Wall", "-pedantic", "-Werror", "main.c", "-o", "main"
    )
    return [int(word) for word in output_of(folder, "./main").split()]


@pytest.mark.icarus
def test_it_is_verilog_2001(exported):
    assert output_of(exported, "iverilog", "-g2001", "-o", "core.vvp", "upramp_core.v") == ""


def test_verilator_has_nothing_to_say_beyond_the_waivers(exported):
    verilator = find_verilator()
    lint = [verilator.program, "--lint-only", "-Wall", "upramp_core.vlt", "upramp_core.v"]
    assert "%Warning" not in output_of(exported, *lint, env=verilator.environment)


def test_it_is_the_same_from_another_process_and_names_no_path(tmp_path):
    upramp.verilog(tmp_path / "here")
    command = [sys.executable, "-m", "upramp", "verilog", "-o", "there"]
    output_of(tmp_path, *command, env=os.environ | {"PYTHONHASHSEED": "123"})
    for path in (tmp_path / "here").iterdir():
        assert path.read_bytes() == (tmp_path / "there" / path.name).read_bytes()
        assert not re.search(rf"\.py:\d|\s/\w|{re.escape(str(ROOT))}|site-packages", path.read_text())


USER_CORE = """\
CAPI=2:
name: a:user:design:1
filesets:
  rtl:
    depend: ["upramp:upramp:core_sums"]
targets:
  flow:
    {filesets: [rtl], toplevel: upramp_core, flow: lint,
     flow_options: {tool: verilator, verilator_options: [-Wall]}}
  tool:
    {filesets: [rtl], toplevel: upramp_core, default_tool: verilator,
     tools: {verilator: {mode: lint-only, verilator_options: [-Wall]}}}
"""


@pytest.mark.parametrize(
    ("target", "core"),
    [("lint", "upramp:upramp:core_sums"), ("flow", "a:user:design"), ("tool", "a:user:design")],
)
def test_lint_through_fusesoc_is_clean(target, core, tmp_path):
    """By the core's own target, and as part of a user's design under each of FuseSoC's two APIs."""
    upramp.verilog(tmp_path)
    (tmp_path / "design.core").write_text(USER_CORE)
    said = fusesoc(tmp_path, target, core)
    assert "%Warning" not in said
    assert target == "tool" or "deprecated" not in said.lower()


def test_the_c_header_has_the_register_map(exported):
    registers = register_map(Build(estimator=exported.name))
    values = [*(f"UPRAMP_REG_{name}" for name in registers), "sizeof(upramp_result)", "UPRAMP_EVENTS_OVERRUN"]
    body = "".join(f'printf("%u ", (unsigned){value});' for value in values)
    assert run_c(exported, "upramp_regs.h", body) == [*(r.offset for r in registers.values()), 8, 1 << 6]


def test_the_manual_has_the_register_map():
    assert (ROOT / "docs" / "integrating" / "registers.md").read_text() == register_page(), "run `make docs`"


def test_the_page_for_a_review_is_of_this_design():
    page = review.page()
    assert (ROOT / "docs" / "integrating" / "review.md").read_text() == page, "run `make docs`"
    arrays = re.findall(r"^  reg (?:\[(\d+):0\] )?\w+ \[(\d+):0\];", core_verilog(FLIGHT), re.M)
    listed = re.findall(r"([\d,]+ x \d+) \| [a-z]", page)
    assert sorted(listed) == sorted(f"{int(last) + 1:,} x {int(top or 0) + 1}" for top, last in arrays)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_released_registers_stay_where_they_are(estimator):
    released = {
        0x00: "ID VERSION BUILD CONTROL STATUS EVENTS IRQ_ENABLE READS_DONE",
        0x20: "TRANSIENT_COUNT OVERFLOW_COUNT SUR_ERROR_COUNT INPUT_PEAK",
        0x40: "PIXELS DETECTORS READS SKIP OPTIONS TIMEOUT STATE_BASE RESULT_BASE WINDOW_BASE",
        0x64: "WINDOW_START WINDOW_STEP WINDOW_STRIDE LIMITS0 LIMITS1 LIMITS2 LIMITS3",
    }
    released |= (
        {0x80: "ARM T RATIO_FLOOR VARIANCE_FLOOR"}
        if estimator == "sums"
        else {0xA0: "TABLE_SHAPE TABLE_DATA"}
    )
    for first, names in released.items():
        for n, name in enumerate(names.split()):
            assert register_map(Build(estimator=estimator))[name].offset == first + 4 * n


def test_both_forms_of_the_tables_hold_the_design(cli, tmp_path):
    cli("tables", "-o", tmp_path, "--reads", 20, "--read-noise", 9, "--design-flux", "auto")
    words = [8 << 16 | 20, *Design(read_noise=9, design_flux="auto").tables(20).codes.ravel()]
    assert (tmp_path / "upramp_tables.bin").read_bytes() == b"UPRT" + np.array([1, *words], "<u4").tobytes()
    body = 'printf("%u ", UPRAMP_TABLES_SHAPE);'
    body += 'for (unsigned n = 0; n < sizeof upramp_tables / 4; n++) printf("%u ", upramp_tables[n]);'
    assert run_c(tmp_path, "upramp_tables.h", body) == words


@pytest.mark.parametrize(
    "arguments",
    [
        "verilog --bus-width 32",
        "verilog --max-reads 5000",
        "verilog --name ../core",
        "verilog --name 2nd",
        "verilog --name upramp_core__intake",
        "tables --gain 0",
    ],
)
def test_an_impossible_build_writes_nothing(arguments, cli, tmp_path):
    cli(*arguments.split(), "-o", tmp_path / "out").assert_refused("must be")
    assert not list(tmp_path.iterdir())

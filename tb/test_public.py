"""The public names: those that the manual lists, and those that released examples import."""

import ast
import re
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

import upramp

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "using" / "python.md"

RELEASED = {
    "upramp": "Flag Result UprampError calibrate characterize check configure darks pack project report run "
    "simulate tables unpack verilog",
    "upramp.calibration.readout": "stream_order",
    "upramp.cli": "main",
    "upramp.cube": "open_cube",
    "upramp.flows": "ecp5",
    "upramp.flows.ecp5": "read_report usage",
    "upramp.flows.yowasp": "Run nextpnr run_all yosys",
    "upramp_hdl": "Build Core",
    "upramp_hdl.axi": "LITE REGISTER_ADDRESS_BITS SAMPLES master_signature",
    "upramp_hdl.loading": "encode_settings",
    "upramp_hdl.selftest": "scene",
    "upramp_hdl.selftest.ramps": "Ramps",
    "upramp_hdl.verilog": "TOP convert",
    "upramp_model": "PRESETS Build Calibration Correction Design Exposure Flag Outputs SettingError Settings "
    "UprampError Window fit",
    "upramp_model.formats": "RESULT SAMPLE",
    "upramp_model.parameters": "BUS_WIDTHS",
    "upramp_sim.buffers": "Span",
    "upramp_sim.harness.build": "find_compiler library",
    "upramp_sim.harness.harness": "Harness read_marks",
    "upramp_sim.verilator": "find_verilator",
}


def listed():
    """The names in the first column of the table under each module's heading."""
    sections = re.findall(r"^## `(\S+)`\n(.*?)(?=^## )", PAGE.read_text(), re.M | re.S)
    return {
        module: set(re.findall(r"`(\w+)`", "".join(re.findall(r"^\|[^|]*", text, re.M))))
        for module, text in sections
    }


@pytest.mark.parametrize("module", RELEASED)
def test_released_imports_work(module):
    for name in RELEASED[module].split():
        assert hasattr(import_module(module), name), name


def test_a_result_keeps_its_released_members():
    members = "lsb unit slope err check_fitted_with with_noise_of flagged check write read"
    assert set(members.split()) <= set(dir(upramp.Result))


def test_an_old_path_leads_to_the_same_module():
    assert import_module("upramp.flows.yowasp") is import_module("upramp.hardware.flows.yowasp")
    with pytest.raises(ModuleNotFoundError, match=r"upramp\.flows\.nothing"):
        import_module("upramp.flows.nothing")


def test_the_manual_lists_every_public_name():
    assert {"upramp", "upramp_model", "upramp_hdl"} <= listed().keys()
    for module, names in listed().items():
        assert names == set(import_module(module).__all__), module


def test_examples_import_only_public_names():
    public, ours = listed(), r"upramp(_model|_hdl|_sim|_constraints)?\b"
    for path in (ROOT / "examples").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and re.match(ours, node.module):
                assert {each.name for each in node.names} <= public.get(node.module, set()), path


def test_no_module_hides_a_public_name():
    assert not {path.stem for path in Path(upramp.__file__).parent.iterdir()} & set(upramp.__all__)


def test_an_editor_sees_every_public_name():
    tree = ast.parse(Path(upramp.__file__).read_text())
    shown = {node.asname for node in ast.walk(tree) if isinstance(node, ast.alias) and node.asname}
    assert shown == set(upramp.__all__)


def test_the_version():
    assert upramp.__version__ == tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]

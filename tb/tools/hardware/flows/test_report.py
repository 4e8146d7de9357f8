"""The real tools, on a stand-in for the core that is small enough to count by hand."""

import json
import statistics

import pytest

from upramp import UprampError
from upramp.hardware.flows import report as job
from upramp.hardware.flows import yowasp
from upramp.hardware.flows.targets import TARGETS

count = TARGETS["virtex5"].count
slow = pytest.mark.slow

STAND_IN = """
module upramp_core (input aclk, input [7:0] a, b, output [15:0] product, output reg odd);
  reg [7:0] held_a, held_b;
  always @(posedge aclk) {held_a, held_b, odd} <= {a, b, ^a[5:0]};
  upramp_core__scaler scaler (aclk, held_a, held_b, product);
endmodule

module upramp_core__scaler (input aclk, input [7:0] a, b, output reg [15:0] product);
  always @(posedge aclk) product <= a * b;
endmodule
"""


@pytest.fixture
def stand_in(monkeypatch):
    monkeypatch.setattr(job, "core_verilog", lambda build, portable: STAND_IN)
    checked = {"outcome": "passed", "said": "", "left_as_verilog": ["RAMs"]}
    monkeypatch.setattr(job, "check_netlist", lambda *_, **__: checked)
    monkeypatch.setenv("PATH", "")
    return checked


def test_every_use_of_a_lut_counts():
    cells = {"LUT6": 1, "INV": 10, "SRLC32E": 100, "RAM64X1D": 1000, "RAM32M": 10_000, "CARRY4": 7}
    assert count(cells | {"FDRE": 2, "FDSE": 3, "RAMB18SDP": 1, "RAMB36": 2}) == {
        "lut": 42_111,
        "ff": 5,
        "dsp": 0,
        "bram": 2.5,
    }


def test_an_unknown_cell_is_not_free():
    with pytest.raises(UprampError, match="LDCE"):
        count({"LUT2": 1, "LDCE": 1})


def test_virtex5(cli, stand_in, tmp_path):
    folder = tmp_path / "it's; a" / "répôrt $1"
    outcome = cli("report", "--target", "virtex5", "-o", folder)
    assert outcome.status == 0, outcome.err
    found = json.loads((folder / "report.json").read_text())
    assert [found[key] for key in ("lut", "ff", "dsp", "bram", "fmax_mhz")] == [1, 33, 1, 0, None]
    assert found["logic_depth"] == 1
    assert found["blocks"] == {
        "scaler": {"lut": 0, "ff": 16, "dsp": 1, "bram": 0},
        "upramp_core": {"lut": 1, "ff": 17, "dsp": 0, "bram": 0},
    }
    assert "7,497" in (folder / "report.md").read_text()
    assert "synth_xilinx" in (folder / "yosys-flat.log").read_text()


@slow
@pytest.mark.parametrize("target", ["polarfire", "series7", "ultrascale", "nexus"])
def test_each_family_is_given_as_a_share_of_a_part(stand_in, tmp_path, target):
    found = job.report(tmp_path, target=target, seeds=1)
    assert found["dsp"] == found["blocks"]["scaler"]["dsp"] > 0
    assert found["share"]["dsp"] == pytest.approx(found["dsp"] / found["available"]["dsp"], abs=1e-5)
    assert (found["fmax_mhz"] is not None) == (target == "nexus")
    assert f"# upramp on the {TARGETS[target].part}" in (tmp_path / "report.md").read_text()


def test_copies_that_are_kept_apart_all_count_and_a_wrong_netlist_fails(cli, stand_in, monkeypatch, tmp_path):
    one = "  upramp_core__scaler scaler (aclk, held_a, held_b, product);\n"
    kept = '(* keep_hierarchy = "yes" *) upramp_core__scaler'
    three = "".join(f"{kept} copy{n} (aclk, held_a, held_b, each[{n}]);\n" for n in range(3))
    verilog = STAND_IN.replace(
        one, f"wire [15:0] each [0:2];\n{three}assign product = each[0] & each[1] & each[2];"
    )
    monkeypatch.setattr(job, "core_verilog", lambda build, portable: verilog)
    stand_in["outcome"] = "failed"
    outcome = cli("report", "--target", "virtex5", "-o", tmp_path)
    assert outcome.status != 0
    assert "failed the testbench" in outcome.err
    found = json.loads((tmp_path / "report.json").read_text())
    assert (found["ff"], found["dsp"], found["blocks"]["scaler"]["dsp"]) == (17 + 3 * 16, 3, 3)


def test_a_missing_tool_says_how_to_install_it(cli, monkeypatch, tmp_path):
    monkeypatch.setitem(yowasp._ENTRIES, "nextpnr-nexus", ("yowasp_absent", "run"))
    cli("report", "--target", "nexus", "-o", tmp_path).assert_refused("pip install yowasp-absent")


@slow
def test_ecp5(cli, stand_in, tmp_path):
    outcome = cli("report", "--target", "ecp5", "-o", tmp_path)
    assert outcome.status == 0, outcome.err
    found = json.loads((tmp_path / "report.json").read_text())
    assert [found[key] for key in ("ff", "dsp", "bram")] == [33, 1, 0]
    assert found["fmax_mhz"] > found["fmax_speed6_mhz"]
    for key, grade in zip(("fmax_mhz", "fmax_speed6_mhz"), found["grades"], strict=True):
        clocks = {seed["seed"]: seed["fmax_mhz"] for seed in grade["seeds"]}
        assert len(clocks) == 3
        assert found[key] == statistics.median(clocks.values())
        for seed, clock in clocks.items():
            assert (
                f"{clock:.2f} MHz" in (tmp_path / f"nextpnr-speed{grade['speed']}-seed{seed}.log").read_text()
            )
        path = grade["critical_path"]
        assert 1000 / sum(step["delay_ns"] for step in path) == pytest.approx(found[key], rel=0.002)
        assert "product" in path[-1]["name"]
        assert not any("TRELLIS" in step["name"] for step in path)
        assert f"from `{path[0]['name']}` to `{path[-1]['name']}`" in (tmp_path / "report.md").read_text()
    assert found["blocks"]["scaler"]["dsp"] == 1
    logs = [(tmp_path / f"nextpnr-speed8{name}-seed1.log").read_text() for name in ("", "-heap")]
    assert ["HeAP" in log for log in logs] == [False, True]
    assert f"{found['default_placer']['seeds'][0]['fmax_mhz']:.2f} MHz" in logs[1]
    assert f"{found['default_placer']['fmax_mhz']:.1f} MHz, for a target of 150, with the heap" in outcome.out


def test_a_tool_that_fails_gives_its_reason_and_leaves_nothing(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(job, "core_verilog", lambda build, portable: "module upramp_core (;")
    cli("report", "--target", "virtex5", "-o", tmp_path / "report").assert_refused("yosys", "syntax error")
    assert not list(tmp_path.iterdir())


def test_refusals(cli, tmp_path):
    (tmp_path / "file").touch()
    cli("report", "--target", "ecp5", "--seeds", 0, "-o", tmp_path).assert_refused("seeds")
    cli("report", "--target", "ecp5", "-o", tmp_path / "file").assert_refused("is a file")
    with pytest.raises(UprampError, match="virtex5 or ecp5"):
        job.report(tmp_path, target="ice40")

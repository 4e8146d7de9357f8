"""The testbench on the cells that Yosys chose, for each family."""

import pytest

from tb.support.builds import DEFAULT, FLIGHT
from upramp.hardware.flows.netlist_check import _synthesise, check_netlist
from upramp.hardware.flows.targets import TARGETS
from upramp_hdl.verilog import TOP, core_verilog


def outcome(folder, target, build, verilog):
    (folder / f"{TOP}.v").write_text(verilog)
    return check_netlist(TARGETS[target], build, folder, progress=False)["outcome"]


@pytest.mark.slow
def test_plain_yosys_makes_a_right_series_7_netlist(tmp_path):
    """It makes a wrong one if it can pack a sum that has other loads into a DSP block's pre-adder."""
    assert outcome(tmp_path, "series7", FLIGHT, core_verilog(FLIGHT)) == "passed"
    netlist = (tmp_path / "netlist.v").read_text()
    assert "always" not in netlist
    assert "DSP48E1" in netlist


@pytest.mark.slow
def test_a_wrong_netlist_fails(tmp_path):
    verilog = core_verilog(DEFAULT)
    assert " * " in verilog
    assert outcome(tmp_path, "virtex5", DEFAULT, verilog.replace(" * ", " + ")) == "failed"


def test_a_small_ram_that_asks_for_a_block_stays_verilog(tmp_path):
    """Yosys's model of a block RAM is empty, so the bench would fail a right netlist."""
    (tmp_path / f"{TOP}.v").write_text(f"""
        module {TOP} (input clk, input [4:0] a, b, input [7:0] d, output reg [7:0] q);
          (* ram_style = "block" *) reg [7:0] rows [0:31];
          always @(posedge clk) begin rows[a] <= d; q <= rows[b]; end
        endmodule""")
    _synthesise(TARGETS["ecp5"], tmp_path, progress=False)
    assert "DP16KD" not in (tmp_path / "netlist.v").read_text()
    assert "rows [" in (tmp_path / "unmapped.v").read_text()


def test_without_a_compiler_it_says_that_nothing_was_simulated(tmp_path, monkeypatch):
    monkeypatch.setenv("CXX", "no-compiler")
    assert outcome(tmp_path, "polarfire", DEFAULT, "") == "not run"

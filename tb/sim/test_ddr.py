"""The DDR model on patterns that can be worked out by hand. Times are in clocks of 5 ns."""

import ctypes

import numpy as np
import pytest

from upramp_hdl.verilog import core_verilog
from upramp_model import Build
from upramp_sim.harness.build import library
from upramp_sim.harness.harness import load_library
from upramp_sim.harness.shared import Counts

READ, WRITE = 0, 1
ROW, NEXT_ROW_OF_BANK = 4096, 4 * 4096
CL, RCD, RP, RAS, WR, WTR, RFC, REFI = 3, 3, 3, 8, 3, 2, 14, 1562


@pytest.fixture(scope="module")
def replay():
    model = load_library(library(core_verilog(Build())))

    def call(bursts):
        counts, table = Counts(), np.array(bursts, np.uint32)
        model.replay_ddr(ctypes.byref(counts), table.ctypes.data, len(table))
        assert counts.ddr_data_clocks * 8 == table[:, 2].sum()
        return counts

    return call


# 512 bytes hold the data bus for 64 clocks.
@pytest.mark.parametrize(
    ("bursts", "clocks", "row_hits"),
    [
        pytest.param([(READ, 0, 512)], RCD + CL + 64, 0, id="one read"),
        pytest.param([(WRITE, 0, 512)], RCD + 1 + 64, 0, id="one write"),
        pytest.param([(READ, 512 * n, 512) for n in range(8)], RCD + CL + 8 * 64, 7, id="a whole row"),
        pytest.param([(READ, 0, 512), (WRITE, 0, 512)], RCD + CL + 64 + 1 + 64, 1, id="read to write"),
        pytest.param([(WRITE, 0, 512), (READ, 0, 512)], RCD + 1 + 64 + WTR + CL + 64, 1, id="write to read"),
        pytest.param(
            [(READ, 0, 512), (READ, NEXT_ROW_OF_BANK, 512)], RCD + 64 + RP + RCD + CL + 64, 0, id="row miss"
        ),
        pytest.param(
            [(WRITE, 0, 512), (WRITE, NEXT_ROW_OF_BANK, 512)],
            RCD + 1 + 64 + WR + RP + RCD + 1 + 64,
            0,
            id="write recovery",
        ),
        # The second bank is activated one clock after the first's last command, which is at 62.
        pytest.param([(READ, 0, 512), (READ, ROW, 512)], RCD + 63 + RCD + CL + 64, 0, id="another bank"),
        pytest.param(
            [(READ, NEXT_ROW_OF_BANK * n, 16) for n in range(10)],
            9 * (RAS + RP) + RCD + CL + 2,
            0,
            id="row cycle",
        ),
    ],
)
def test_timing(replay, bursts, clocks, row_hits):
    counts = replay(bursts)
    assert (counts.ddr_clocks, counts.ddr_row_hits, counts.ddr_bursts) == (clocks, row_hits, len(bursts))


def test_refresh_costs_a_precharge_a_refresh_and_an_activate(replay):
    counts = replay([(READ, 0, ROW)] * 400)
    assert counts.ddr_data_clocks / counts.ddr_clocks == pytest.approx(1 - (RP + RFC + RCD) / REFI, abs=2e-4)

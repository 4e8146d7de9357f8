import pytest

from tb.support import simulators
from upramp_hdl.verilog import TOP, core_verilog
from upramp_model import Build


@pytest.mark.icarus
def test_the_switch_saves_a_waveform(tmp_path, monkeypatch, seed):
    monkeypatch.setenv("WAVES", "1")
    monkeypatch.setattr(simulators, "WAVES", True)
    monkeypatch.setattr(simulators, "BUILDS", tmp_path)
    simulators.run_bench("icarus", core_verilog(Build()), TOP, "registers", Build(), seed)
    (dump,) = tmp_path.glob("*/registers/dump.fst")
    assert dump.stat().st_size > 10_000

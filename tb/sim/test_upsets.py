"""A tiny run of the upset benchmark, against what some flips must do."""

import pytest

from benchmarks import upsets
from upramp_model import Settings
from upramp_model.parameters import ESTIMATORS


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_flips_take_effect(estimator, seed, capsys):
    found = upsets.measure(estimator, flips_a_bit=12, reads=12, seed=seed)
    flags, fit = {"sums": ("stop", "moment"), "kalman": ("flags", "slope")}[estimator]
    assert found.flagged[found.field == flags].all()
    fitting = found.read > Settings.skip
    lowest, highest = (fitting & (found.bit == pick(found.bit[found.field == fit])) for pick in (min, max))
    assert found.error[lowest].max() < 1
    assert not found.flagged[lowest].any()
    assert found.error[highest].max() > 5
    if estimator == "sums":  # the transient test never looks at the moment
        assert not found.flagged[highest].any()
    upsets.print_table(found)
    assert f"| `{flags}` | 2 | 0.0% | 0.0% | 100.0% |" in capsys.readouterr().out


def test_flips_that_the_core_would_not_see_are_refused(monkeypatch, seed):
    monkeypatch.setattr(upsets, "SPARED", 100)
    with pytest.raises(RuntimeError, match="flips would be lost"):
        upsets.measure("sums", flips_a_bit=12, reads=6, seed=seed)

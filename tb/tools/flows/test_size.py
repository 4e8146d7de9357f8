"""The size that the project promises."""

import pytest

from upramp.flows import virtex5
from upramp_hdl.verilog import TOP, core_verilog
from upramp_model import Build
from upramp_model.parameters import ESTIMATORS


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_core_is_within_its_virtex5_limits(tmp_path, estimator):
    (tmp_path / f"{TOP}.v").write_text(core_verilog(Build(estimator=estimator)))
    counts = virtex5.totals(tmp_path)
    for resource, limit in virtex5.LIMITS[estimator].items():
        assert 0 < counts[resource] <= limit, f"{resource} of {counts}"

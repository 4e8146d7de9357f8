"""The stages of each build, in order. `upramp_hdl.stages` has the same list.

The model keeps its states as they are, so it has no checker or sealer. `guard.py` has their twins.
Its reporter asks each state for its slope, which in the RTL takes a stage.
"""

from .calibration.front_end import FrontEnd
from .estimator import Estimator
from .kalman.integer import KALMAN
from .neighbours.stage import Neighbours
from .parameters import Build
from .reporter import Reporter
from .stage import Stage
from .sums.integer import SUMS
from .window import WindowPicker

ESTIMATORS: dict[str, Estimator] = {"sums": SUMS, "kalman": KALMAN}


def stage_types(build: Build) -> list[type[Stage]]:
    estimator = ESTIMATORS[build.estimator]
    return [
        *[FrontEnd] * build.calibrated,
        WindowPicker,
        *estimator.weighing,
        *[Neighbours] * build.neighbours,
        *estimator.deciding,
        Reporter,
    ]

"""The stages of each build, in order. `upramp_model.stages` has the same list."""

from upramp_model import Build
from upramp_model.guard import StateCode

from .calibration.front_end import FrontEnd
from .estimator import Estimator
from .guard import Checker, Sealer
from .kalman.estimator import KALMAN
from .neighbours.stage import Neighbours
from .reporter import Reporter
from .stage import Stage, Words
from .sums.estimator import SUMS
from .window import WindowPicker

ESTIMATORS: dict[str, Estimator] = {"sums": SUMS, "kalman": KALMAN}


def stage_types(build: Build) -> list[type[Stage]]:
    estimator = ESTIMATORS[build.estimator]
    return [
        Checker,
        *[FrontEnd] * build.calibrated,
        WindowPicker,
        *estimator.weighing,
        *[Neighbours] * build.neighbours,
        *estimator.deciding,
        Sealer,
        Reporter,
    ]


def state_code(build: Build) -> StateCode:
    return StateCode.of(build, ESTIMATORS[build.estimator].state_layout(build).size)


def fetched_words(build: Build) -> list[Words]:
    return [stage.words for stage in stage_types(build) if stage.words]

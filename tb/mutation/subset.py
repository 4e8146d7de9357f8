"""The benches that each mutant meets, likeliest and cheapest first."""

from dataclasses import replace
from typing import NamedTuple

from tb.support.builds import DEFAULT, FLIGHT, KALMAN, PRECISE
from upramp_model import Build
from upramp_model.parameters import MOST_READS

DESIGNS = {
    "default": DEFAULT,
    "precise": PRECISE,
    "flight": FLIGHT,
    "kalman-64": replace(KALMAN, bus_width=64),
    "sums-4095": Build(max_reads=MOST_READS),
    "rack": DEFAULT,
    "rack-4095": Build(max_reads=MOST_READS),
}
"""A rack is the arithmetic blocks of both estimators, the front end and the guard, side by side."""

_CALIBRATED = (
    "calibration/",
    "memory/arbiter",
    "neighbours/",
    "storage/delay_line",
    "memory/replayer",
    "memory/supply",
)
_SUMS = ("sums/", "arithmetic/serial")
_RACKED = (
    *("sums/", "kalman/filter", "calibration/pixel", "calibration/ref"),
    *("arithmetic/", "estimator", "guard", "pipeline", "storage/codes"),
)
_SOURCES = {
    "default": lambda file: not file.startswith(("kalman/", *_CALIBRATED)),
    "precise": lambda file: not file.startswith(_SUMS),
    "flight": lambda file: not file.startswith(_SUMS),
    "kalman-64": lambda file: not file.startswith((*_SUMS, *_CALIBRATED)),
    "rack": lambda file: file.startswith(_RACKED),
}
_SOURCES |= {"sums-4095": _SOURCES["default"], "rack-4095": _SOURCES["rack"]}


class Stage(NamedTuple):
    bench: str
    design: str
    tests: str = ""  # a pattern that picks among a cocotb bench's tests

    def __str__(self):
        return f"{self.bench} on {self.design}"


SUBSET = (
    Stage("soak", "default"),
    Stage("corners", "default"),
    Stage("soak", "flight"),
    Stage("corners", "flight"),
    Stage("blocks", "rack"),
    Stage("registers", "flight"),
    Stage("upsets", "flight"),
    Stage("soak", "precise"),
    Stage("corners", "precise"),
    Stage("soak", "kalman-64"),
    Stage("corners", "kalman-64"),
    Stage("registers", "default"),
    Stage("blocks", "rack-4095"),
    Stage("exposures", "default", "no_output_is_unknown|ports_are|a_hit_at"),
    Stage("faults", "flight", "samples_before|impossible|tables_that|end_of_a_drain"),
    Stage("soak", "sums-4095"),
)


def stages_for(file):
    """Those whose design holds some of `file`."""
    return [stage for stage in SUBSET if _SOURCES[stage.design](file)]

"""The builds that the manual names, and those between them."""

from dataclasses import replace

from upramp_model import Build

DEFAULT = Build()
KALMAN = Build(estimator="kalman")
PRECISE = Build(estimator="kalman", calibrated=True)
COMPACT = Build(estimator="kalman", compact=True)
FLIGHT = Build(estimator="kalman", compact=True, calibrated=True)

NAMED = {"default": DEFAULT, "precise": PRECISE, "flight": FLIGHT}
SLICE = NAMED | {"kalman-64": replace(KALMAN, bus_width=64)}
ALL = SLICE | {
    "kalman": KALMAN,
    "compact": COMPACT,
    "sums-64": Build(bus_width=64),
    "flight-64": replace(FLIGHT, bus_width=64),
    "sums-4095": Build(max_reads=4095),
    "kalman-4095": replace(KALMAN, max_reads=4095),
    "sums-64-calibrated": Build(bus_width=64, calibrated=True),
    "precise-4095": replace(PRECISE, max_reads=4095),
}

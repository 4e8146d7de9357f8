"""The builds that the manual names, and those between them."""

from dataclasses import replace

from upramp_model import BUILDS, Build

DEFAULT, PRECISE, FLIGHT = (BUILDS[name] for name in ("default", "precise", "flight"))
KALMAN = Build(estimator="kalman")
COMPACT = Build(estimator="kalman", compact=True)

SLICE = BUILDS | {"kalman-64": replace(KALMAN, bus_width=64)}
ALL = SLICE | {
    "kalman": KALMAN,
    "compact": COMPACT,
    "flight-triple": replace(FLIGHT, triple=True),
    "default-triple": replace(DEFAULT, triple=True),
    "kalman-neighbours": replace(KALMAN, neighbours=True, max_columns=64),
    "flight-alone": replace(FLIGHT, neighbours=False),
    "sums-64": Build(bus_width=64),
    "flight-64": replace(FLIGHT, bus_width=64),
    "sums-4095": Build(max_reads=4095),
    "kalman-4095": replace(KALMAN, max_reads=4095),
    "sums-64-calibrated": Build(bus_width=64, calibrated=True),
    "precise-4095": replace(PRECISE, max_reads=4095),
}

"""Each estimator's presets, and the settings that are searched. No other module knows an estimator."""

from dataclasses import replace
from itertools import product

from upramp_model import PRESETS, Settings
from upramp_model.parameters import VARIANCE_FLOOR
from upramp_sim.instrument import Instrument

from .trial import Trial, Tuning

_THRESHOLDS = (50, 100, 200, 400, 800, 1600, 2500, 5000)
_RATIO_FLOORS = (14, 20, 28, 40)
_VARIANCE_FLOORS = (3, 4, 6)
"""In variances of one read."""
_ROUNDING_VARIANCE = 1 / 12
"""DN^2"""


def _sums(t: int, ratio_floor: float, variance_floor: float) -> Trial:
    variance_floor = VARIANCE_FLOOR.encode(min(variance_floor, VARIANCE_FLOOR.largest)) * VARIANCE_FLOOR.lsb
    curve = (
        f"ratio floor {ratio_floor:g}, variance floor {variance_floor:.4g}" if ratio_floor else "no floors"
    )
    return Trial(
        name=f"t {t}, {curve}",
        apply=lambda base: replace(base, t=t, ratio_floor=ratio_floor, variance_floor=variance_floor),
        flags={"t": t, "ratio-floor": ratio_floor, "variance-floor": variance_floor, "arm": Settings.arm},
        curve=curve,
        threshold=t,
        strictness=(t, ratio_floor, variance_floor),
    )


def _sums_presets(instrument: Instrument) -> list[Trial]:
    noise, base = (
        instrument.noise.total / instrument.detector.gain,
        Settings(pixels=1, reads=Settings.skip + 2),
    )
    applied = {name: preset.apply(base, noise) for name, preset in PRESETS.items()}
    return [
        replace(
            _sums(own.t, own.ratio_floor, own.variance_floor), name=f"{name} preset", flags={"preset": name}
        )
        for name, own in applied.items()
    ]


def _sums_grid(instrument: Instrument) -> list[Trial]:
    variance = (instrument.noise.total / instrument.detector.gain) ** 2 + _ROUNDING_VARIANCE
    floors: list[tuple[float, ...]] = list(product(_RATIO_FLOORS, (n * variance for n in _VARIANCE_FLOORS)))
    floors += [preset.strictness[1:] for preset in _sums_presets(instrument)]
    # With no floors, a lower t flags nearly every pixel, which is slow and tells nothing.
    return [_sums(t, *pair) for pair in floors for t in _THRESHOLDS if any(pair) or t >= Settings.t]


TUNINGS = {"sums": Tuning("t", _sums_presets, _sums_grid)}

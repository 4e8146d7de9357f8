"""Each estimator's presets, and the settings that are searched. No other module knows an estimator."""

from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import Literal

from upramp_model import PRESETS, Design, Settings
from upramp_model.formats import ROUNDING_VARIANCE
from upramp_model.parameters import VARIANCE_FLOOR
from upramp_sim.instrument import Instrument

from ...estimators.trial import NOISE_DIGITS, Trial, Tuning

_THRESHOLDS = (50, 100, 200, 400, 800, 1600, 2500, 5000)
_RATIO_FLOORS = (14, 20, 28, 40)
_VARIANCE_FLOORS = (3, 4, 6)
"""In variances of one read."""
_RESTART = PRESETS["survey"].restart
"""Flags that name no preset change that one."""


def _sums(t: int, ratio_floor: float, variance_floor: float, restart: bool = _RESTART) -> Trial:
    variance_floor = VARIANCE_FLOOR.encode(min(variance_floor, VARIANCE_FLOOR.largest)) * VARIANCE_FLOOR.lsb
    curve = (
        f"ratio floor {ratio_floor:g}, variance floor {variance_floor:.4g}" if ratio_floor else "no floors"
    )
    return Trial(
        name=f"t {t}, {curve}",
        apply=lambda base: replace(
            base, t=t, ratio_floor=ratio_floor, variance_floor=variance_floor, restart=restart
        ),
        settings={"t": t, "ratio_floor": ratio_floor, "variance_floor": variance_floor, "arm": Settings.arm},
        curve=curve,
        threshold=t,
        # With a restart the test is neither looser nor stricter.
        strictness=(t, ratio_floor, variance_floor, restart, -restart),
    )


def _sums_presets(instrument: Instrument) -> list[Trial]:
    noise, base = (
        round(instrument.noise.total, NOISE_DIGITS) / instrument.detector.gain,
        Settings(pixels=1, reads=Settings.skip + 2),
    )
    applied = {name: preset.apply(base, noise) for name, preset in PRESETS.items()}
    return [
        replace(
            _sums(own.t, own.ratio_floor, own.variance_floor, own.restart),
            name=f"{name} preset",
            settings={"preset": name},
        )
        for name, own in applied.items()
    ]


def _sums_grid(instrument: Instrument) -> list[Trial]:
    variance = (instrument.noise.total / instrument.detector.gain) ** 2 + ROUNDING_VARIANCE
    floors: list[tuple[float, ...]] = list(product(_RATIO_FLOORS, (n * variance for n in _VARIANCE_FLOORS)))
    floors += [preset.strictness[1:3] for preset in _sums_presets(instrument)]
    # With no floors, a lower t flags nearly every pixel, which is slow and tells nothing.
    return [
        _sums(t, ratio, floor)
        for ratio, floor in floors
        for t in _THRESHOLDS
        if ratio or floor or t >= Settings.t
    ]


_KALMAN_THRESHOLDS = (16, 20, 24, 28, Design.threshold, 40, 60, 100)
_KALMAN_FLUXES: tuple[float | Literal["auto"], ...] = (Design.design_flux, "auto")
_tables = lru_cache(maxsize=32)(Design.tables)


def _kalman(instrument: Instrument, flux: float | Literal["auto"], threshold: float) -> Trial:
    detector = instrument.detector
    design = Design(
        read_noise=round(instrument.noise.total, NOISE_DIGITS),
        gain=detector.gain,
        frame_time=detector.frame_time,
        design_flux=flux,
        threshold=threshold,
    )
    curve, order = ("design flux auto", -1) if flux == "auto" else (f"design flux {flux:g}", flux)
    return Trial(
        name=f"threshold {threshold:g}, {curve}",
        apply=lambda base: replace(base, tables=_tables(design, base.reads - base.skip)),
        settings={"design_flux": flux, "threshold": threshold},
        curve=curve,
        threshold=threshold,
        # Neither of two design fluxes is the stricter.
        strictness=(threshold, order, -order),
    )


def _kalman_presets(instrument: Instrument) -> list[Trial]:
    fixed, auto = (_kalman(instrument, flux, Design.threshold) for flux in _KALMAN_FLUXES)
    return [replace(fixed, name="defaults"), replace(auto, name="automatic flux")]


def _kalman_grid(instrument: Instrument) -> list[Trial]:
    typical = float(f"{instrument.sky.diffuse_current + instrument.detector.dark_current:.1g}")
    fluxes = dict.fromkeys((*_KALMAN_FLUXES, typical))
    return [_kalman(instrument, flux, threshold) for flux in fluxes for threshold in _KALMAN_THRESHOLDS]


TUNINGS = {
    "sums": Tuning("threshold t", _sums_presets, _sums_grid),
    "kalman": Tuning("threshold", _kalman_presets, _kalman_grid),
}

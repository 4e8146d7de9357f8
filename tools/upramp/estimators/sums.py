"""The `sums` estimator: a least-squares line, with the paper's transient test."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from astropy.io import fits

from upramp_model import PRESETS, Build, Design, Settings
from upramp_model.formats import ROUNDING_VARIANCE, Floats
from upramp_model.parameters import VARIANCE_FLOOR
from upramp_sim.instrument import Instrument

from .profile import NOISE_DIGITS, Conditions, Prepared, Profile, Trial, Variance, cards_of, values_in

PRESET = "survey"
_KEYWORDS = {
    "ARM": ("arm", "first read tested for transients"),
    "THRESH": ("t", "transient threshold t"),
    "RATFLOOR": ("ratio_floor", "least value of t / k"),
    "VARFLOOR": ("variance_floor", "[sample**2] least variance"),
    "RESTART": ("restart", "the test forgot the skipped reads"),
}
_THRESHOLDS = (50, 100, 200, 400, 800, 1600, 2500, 5000)
_RATIO_FLOORS = (14, 20, 28, 40)
_VARIANCE_FLOORS = (3, 4, 6)
"""In variances of one read."""
_RESTART = PRESETS[PRESET].restart
"""Flags that name no preset change that one."""


def _prepare(settings: Settings, build: Build, seen: Conditions, chosen: Mapping[str, Any]) -> Prepared:
    """The preset's transient test, with whatever the user overrides."""
    changes = dict(chosen)
    preset = changes.pop("preset")
    if "variance_floor" in changes:
        changes["variance_floor"] = min(changes["variance_floor"] / seen.step**2, VARIANCE_FLOOR.largest)
    settings = replace(PRESETS[preset].apply(settings, seen.read_noise / seen.gain / seen.step), **changes)
    began = {"PRESET": (preset, "preset that the transient test began from")}
    return Prepared(settings, began | cards_of(settings, _KEYWORDS))


def _restore(settings: Settings, header: Mapping[str, Any]) -> Settings:
    # Results from before there was a restart have no card for it.
    return replace(settings, **values_in({"RESTART": False, **header}, _KEYWORDS))


def line_variance(read_variance: Floats | float, photon_variance: Floats | float, n: Floats | float) -> Any:
    """Of the slope of a least-squares line through `n` reads, each of which adds `photon_variance`."""
    return (12 * read_variance + 1.2 * (n * n + 1) * photon_variance) / (n * (n * n - 1))


def _variance(design: Design, header: fits.Header) -> Variance:
    return lambda slope, n, _, read: line_variance(read, np.maximum(slope, 0) / design.gain, n.astype(float))


def _trial(t: int, ratio_floor: float, variance_floor: float, restart: bool = _RESTART) -> Trial:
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


def _presets(instrument: Instrument) -> list[Trial]:
    noise, base = (
        round(instrument.noise.total, NOISE_DIGITS) / instrument.detector.gain,
        Settings(pixels=1, reads=Settings.skip + 2),
    )
    applied = {name: preset.apply(base, noise) for name, preset in PRESETS.items()}
    return [
        replace(
            _trial(own.t, own.ratio_floor, own.variance_floor, own.restart),
            name=f"{name} preset",
            settings={"preset": name},
        )
        for name, own in applied.items()
    ]


def _grid(instrument: Instrument) -> list[Trial]:
    variance = (instrument.noise.total / instrument.detector.gain) ** 2 + ROUNDING_VARIANCE
    floors: list[tuple[float, ...]] = list(product(_RATIO_FLOORS, (n * variance for n in _VARIANCE_FLOORS)))
    floors += [preset.strictness[1:3] for preset in _presets(instrument)]
    # With no floors, a lower t flags nearly every pixel, which is slow and tells nothing.
    return [
        _trial(t, ratio, floor)
        for ratio, floor in floors
        for t in _THRESHOLDS
        if ratio or floor or t >= Settings.t
    ]


PROFILE = Profile(
    prepare=_prepare,
    restore=_restore,
    keywords=("PRESET", *_KEYWORDS),
    headline=("preset", "PRESET", PRESET),
    variance=_variance,
    threshold_flag="--t",
    threshold_name="threshold t",
    presets=_presets,
    grid=_grid,
)

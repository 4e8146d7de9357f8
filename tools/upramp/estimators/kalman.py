"""The `kalman` estimator: a filter whose gains and limits come from tables."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, Literal

from astropy.io import fits

from upramp_model import Build, Design, Settings
from upramp_model.kalman.error import rounding_cost, slope_variance
from upramp_model.kalman.formats import COMPACT
from upramp_model.kalman.tables import ENTRY
from upramp_sim.instrument import Instrument

from ..files.cards import as_stored, value
from .profile import NOISE_DIGITS, Conditions, Prepared, Profile, Trial, Variance, cards_of, values_in

log = logging.getLogger(__name__)

_KEYWORDS = {
    "DESFLUX": ("design_flux", "[electron/s] flux that the gains are best for"),
    "THRESH": ("threshold", "variances that a squared innovation may reach"),
}
_TOLERATED_COST = 1.05
_THRESHOLDS = (16, 20, 24, 28, Design.threshold, 40, 60, 100)
_FLUXES: tuple[float | Literal["auto"], ...] = (Design.design_flux, "auto")
_tables = lru_cache(maxsize=32)(Design.tables)


def _prepare(settings: Settings, build: Build, seen: Conditions, chosen: Mapping[str, Any]) -> Prepared:
    gain, reads = seen.gain * seen.step, settings.reads - settings.skip
    design = Design(read_noise=seen.read_noise, gain=gain, frame_time=seen.frame_time, **chosen)
    settings = replace(settings, tables=design.tables(reads))
    if build.compact:
        _warn_of_rounding(design, reads)
    return Prepared(settings, cards_of(design, _KEYWORDS), design)


def _warn_of_rounding(design: Design, reads: int) -> None:
    """`reads` are those that are fitted. A dark pixel has the least noise, and so loses most."""
    if (cost := rounding_cost(design, reads)) > _TOLERATED_COST:
        log.warning(
            f"with {design.read_variance**0.5:.3g} steps of read noise and {reads} reads, the compact "
            f"state's rounding adds about {cost - 1:.0%} to the variance of a dark pixel, and "
            f"{rounding_cost(design, reads, flux=1) - 1:.1%} at 1 e-/s; "
            "leave --compact out, or take fewer reads"
        )
    if (
        design.values(reads)[..., list(ENTRY).index("photon_limit")].max()
        > COMPACT.entry["photon_limit"].largest
    ):
        log.warning(
            f"at {design.gain:.3g} e- a step, a compact build cannot hold the test's allowance for photon "
            "noise, so bright pixels may be flagged with no hit; leave --compact out"
        )


def _restore(settings: Settings, header: Mapping[str, Any]) -> Settings:
    gain, chosen = header["GAIN"] * header["DNSTEP"], values_in(header, _KEYWORDS)
    design = Design(read_noise=header["RDNOISE"], gain=gain, frame_time=header["TGROUP"], **chosen)
    return replace(settings, tables=design.tables(settings.reads - settings.skip))


def _variance(design: Design, header: fits.Header) -> Variance:
    design = replace(design, design_flux=as_stored(header, "DESFLUX"))
    return partial(slope_variance, design, compact=value(header, "COMPACT") is True)


def _trial(instrument: Instrument, flux: float | Literal["auto"], threshold: float) -> Trial:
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


def _presets(instrument: Instrument) -> list[Trial]:
    fixed, auto = (_trial(instrument, flux, Design.threshold) for flux in _FLUXES)
    return [replace(fixed, name="defaults"), replace(auto, name="automatic flux")]


def _grid(instrument: Instrument) -> list[Trial]:
    typical = float(f"{instrument.sky.diffuse_current + instrument.detector.dark_current:.1g}")
    fluxes = dict.fromkeys((*_FLUXES, typical))
    return [_trial(instrument, flux, threshold) for flux in fluxes for threshold in _THRESHOLDS]


PROFILE = Profile(
    prepare=_prepare,
    restore=_restore,
    keywords=tuple(_KEYWORDS),
    headline=("design_flux", "DESFLUX", Design.design_flux),
    variance=_variance,
    threshold_flag="--threshold",
    threshold_name="threshold",
    presets=_presets,
    grid=_grid,
)

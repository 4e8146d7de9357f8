"""One trial's counts, exposure by exposure, and the figures that follow from them."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from upramp_model import Flag

from ..intervals import mean, root_mean, share
from .batch import Batch
from .bench import Bench

Figures = dict[str, Any]

_CAUGHT = (Flag.TRANSIENT | Flag.OVERFLOW).value
"""A hit that fills the well is flagged as saturation, and is kept out of the slope just the same."""


def caught(flags: NDArray[np.uint8]) -> NDArray[np.bool_]:
    return (flags & _CAUGHT) != 0


class Score:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._sums: dict[str, list[float]] = defaultdict(list)

    def _add(self, **planes: ArrayLike) -> None:
        for name, plane in planes.items():
            self._sums[name] += np.sum(plane, axis=1).tolist()

    def add_flags(self, batch: Batch, flags: NDArray[np.uint8]) -> None:
        """From exposures at the instrument's own hit rate."""
        transient = (flags & Flag.TRANSIENT.value) != 0
        fitted = self._bench.lone_hits(batch) & (batch.read > self._bench.skip)
        self._add(pixels=np.ones_like(transient), transient=transient, true=transient & (batch.hits > 0))
        self._add(false=transient & (batch.hits == 0) & ~batch.restless)
        self._add(
            saturated=(flags & Flag.OVERFLOW.value) != 0, rare=fitted, rare_found=fitted & caught(flags)
        )

    def add_shower(self, batch: Batch, flags: NDArray[np.uint8]) -> None:
        """From exposures with many hits."""
        lone = self._bench.lone_hits(batch)
        fitted = lone & (batch.read > self._bench.skip)
        self._add(lone=lone, lone_found=lone & caught(flags), fitted=fitted, found=fitted & caught(flags))

    def add_slopes(self, batch: Batch, results: NDArray[np.void]) -> None:
        error, flags = results["slope"] * self._bench.lsb - batch.flux, results["flags"]
        clean, hit, full = flags == 0, flags == Flag.TRANSIENT.value, flags == Flag.OVERFLOW.value
        self._add(clean=clean, error=error * clean, square=error**2 * clean)
        self._add(
            referenced=(error - self._bench.polyfit(batch.common_mode)[:, None]) * clean,
            hit=hit,
            hit_square=error**2 * hit,
        )
        star = full & (batch.hits == 0) & (batch.flux > 0)
        self._add(star=star, star_error=np.divide(error, batch.flux, np.zeros_like(error), where=star))

    def flag_figures(self) -> Figures:
        sums = self._sums
        return {
            "completeness": share(sums["found"], sums["fitted"]),
            "completeness_of_all_hits": share(sums["lone_found"], sums["lone"]),
            "completeness_at_own_rate": share(sums["rare_found"], sums["rare"]),
            "purity": share(sums["true"], np.add(sums["true"], sums["false"])),
            "pixel_loss": share(sums["transient"], sums["pixels"]),
            "saturated": share(sums["saturated"], sums["pixels"]),
            "pixels": sum(sums["pixels"]),
            "flagged": sum(sums["transient"]),
            "false_flags": sum(sums["false"]),
            "shower_hits": sum(sums["fitted"]),
        }

    def slope_figures(self) -> Figures:
        sums = self._sums
        return {
            "bias_e_per_s": mean(sums["error"], sums["clean"]),
            "referenced_bias_e_per_s": mean(sums["referenced"], sums["clean"]),
            "rms_e_per_s": root_mean(sums["square"], sums["clean"]),
            "hit_rms_e_per_s": root_mean(sums["hit_square"], sums["hit"]),
            "saturated_relative_bias": mean(sums["star_error"], sums["star"]),
        }

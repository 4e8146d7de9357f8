"""The rate and spectrum of hits: the histogram's rises less its falls."""

from dataclasses import dataclass

import numpy as np

from upramp_model.formats import Floats

from .steps import EDGES, Histogram

_LEAST_FITTED_HITS = 20
_INDICES = np.arange(-2, 6, 0.005)


@dataclass(frozen=True)
class MeasuredHits:
    edges: Floats
    """e-. The first is the least charge that counts."""
    hits: Floats
    """Rises less falls in each bin, which chance can make negative."""
    rates: Floats
    """Hits per second per pixel in each bin."""
    errors: Floats
    """One sigma."""

    @property
    def rate(self) -> float:
        return float(self.rates.sum())

    @property
    def error(self) -> float:
        return float(np.linalg.norm(self.errors))

    @property
    def fitted(self) -> slice:
        """The bins that a power law can be fitted to. Noise blurs the lowest, and the last is part full."""
        full = np.flatnonzero(self.hits >= self.hits.max() / 2)
        return slice(full[0] + 1 if full.size else 0, -1)

    def power_law(self) -> tuple[float, float] | None:
        """The likeliest `a` in dN/dq ~ q^-a and its sigma, if there are enough hits to tell."""
        hits, charge = self.hits[self.fitted].clip(0), self.edges[:-1][self.fitted]
        if hits.size < 3 or hits.sum() < _LEAST_FITTED_HITS:
            return None
        shares = charge ** (1 - _INDICES[:, None])
        likelihood = np.log(shares / shares.sum(axis=1, keepdims=True)) @ hits
        return float(_INDICES[likelihood.argmax()]), float(
            np.ptp(_INDICES[likelihood > likelihood.max() - 0.5]) / 2
        )


def measure(histogram: Histogram) -> MeasuredHits:
    """Uses the bins that stand clear of the noise for at least half as long as any does."""
    first = int(np.argmax(histogram.clear_time >= histogram.clear_time.max() / 2))
    end = max(np.flatnonzero(histogram.clear_counts.sum(axis=0)).max(initial=0), first) + 1
    rises, falls = histogram.clear_counts[:, first:end].astype(float)
    time = histogram.clear_time[first:end]
    # With no steps at all, the rate is still known only to within a hit.
    variance = rises + falls if (rises + falls).any() else np.ones_like(rises)
    return MeasuredHits(
        EDGES[first : end + 1], rises - falls, (rises - falls) / time, np.sqrt(variance) / time
    )

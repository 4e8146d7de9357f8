"""The figures by which fits are compared."""

import numpy as np

from upramp_model.formats import Floats, Mask

from .cubes import FRAME_TIME

COLUMNS = ("completeness", "purity", "variance", "bias", "hit rms", "hits with a slope")

_HITS_PER_SECOND = 1e-5
"""In one pixel: the rate at which purity is stated."""


def score(error: Floats, flagged: Mask, *, hit: Mask, clean: Mask, reads: int) -> list[str]:
    """`error` is each pixel's slope error, in sigmas of the best possible fit."""
    found, false = flagged[hit].mean(), flagged[clean].mean()
    true = found * _HITS_PER_SECOND * reads * FRAME_TIME
    kept, caught = error[clean & ~flagged], error[hit & flagged]
    return [
        f"{found:.4f}",
        f"{true / (true + false):.4f}",
        f"{kept.var():.3f}",
        f"{kept.mean():+.4f}",
        f"{np.sqrt(np.nanmean(caught**2)):.2f}",
        f"{np.isfinite(caught).mean():.4f}",
    ]


def print_heading(*cells: str) -> None:
    print_row(*cells)
    print("|---" * len(cells) + "|")


def print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)

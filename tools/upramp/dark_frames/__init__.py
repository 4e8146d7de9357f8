"""`darks`: bad pixels, and the rate and spectrum of hits, from exposures without light."""

from .job import darks

__all__ = ["darks"]

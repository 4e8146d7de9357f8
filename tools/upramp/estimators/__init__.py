"""Holds what the tools know of each estimator, in one module for each."""

from . import kalman, sums

PROFILES = {"sums": sums.PROFILE, "kalman": kalman.PROFILE}

"""Holds what the tools know of each estimator."""

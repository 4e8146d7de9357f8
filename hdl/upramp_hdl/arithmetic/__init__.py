"""Arithmetic that knows nothing of ramps."""

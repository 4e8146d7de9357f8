"""Simulates a detector, and tunes the core's settings on it."""

"""Measures a real detector from its darks and flats."""

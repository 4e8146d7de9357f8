"""Keeps upramp's own formats: results, calibrations and packets."""

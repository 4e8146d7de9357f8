"""Exports, synthesises and configures the core."""

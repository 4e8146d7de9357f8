"""Makes the command line: one module for each command, with a click `command` and no logic."""

INCOMPLETE = 3
"""The exit status of a command that wrote what it could."""

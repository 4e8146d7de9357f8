"""One module for each command. Each holds a click command named `command`, and no logic."""

INCOMPLETE = 3
"""The exit status of a command that wrote what it could."""

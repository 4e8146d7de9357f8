"""Turns the files that people have into ramps, one frame at a time."""

from .cube import Cube
from .opening import Source, open_cube, open_cubes

__all__ = ["Cube", "Source", "open_cube", "open_cubes"]

"""A design that needs only a clock and two LEDs to show that the core works on a board."""

from . import scene
from .ramps import Ramps

__all__ = ["Ramps", "scene"]

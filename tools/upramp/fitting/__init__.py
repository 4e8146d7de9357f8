"""`upramp run`: a cube through the RTL or the model."""

from .job import run

__all__ = ["run"]

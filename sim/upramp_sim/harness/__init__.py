"""The exported Verilog, compiled by Verilator and worked through its ports alone."""

from ..buffers import Span
from ..verilator import find_verilator
from .build import find_compiler, library
from .harness import Harness, read_marks

__all__ = ["Harness", "Span", "find_compiler", "find_verilator", "library", "read_marks"]

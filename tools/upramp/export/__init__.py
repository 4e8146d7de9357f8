"""`upramp verilog`: the core, and the files that go with it."""

from .job import verilog

__all__ = ["verilog"]

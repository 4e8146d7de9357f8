"""`upramp report` and `upramp project`: the core through synthesis, and onto boards."""

from . import ecp5
from .yowasp import Run, nextpnr, run_all, yosys

__all__ = ["Run", "ecp5", "nextpnr", "run_all", "yosys"]

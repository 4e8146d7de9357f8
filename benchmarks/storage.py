"""Finds every flip-flop, RAM and ROM in exported Verilog, and opens them to the harness."""

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from upramp_hdl.verilog import TOP

_MODULE = re.compile(r"^module (\w+) \(.*?^endmodule", re.MULTILINE | re.DOTALL)
_INSTANCE = re.compile(rf"^  ({TOP}__\w+) +(\w+) \(", re.MULTILINE)
_REGISTER = re.compile(
    r"^  (?:output )?reg +(?:signed +)?(?:\[(\d+):0\] +)?(\w+)(?: \[(\d+):0\])?", re.MULTILINE
)
_CLOCKED = re.compile(r"^ +(\w+)(?:\[.*\])? <= ", re.MULTILINE)


class Storage(NamedTuple):
    path: tuple[str, ...]
    """The instances below the top, and then its name."""
    width: int
    rows: int
    """1 for a register."""

    @property
    def bits(self) -> int:
        return self.width * self.rows

    @property
    def stride(self) -> int:
        """Bits from row to row in Verilator, which keeps a row in an integer or in several words."""
        return next((size for size in (8, 16, 32, 64) if size >= self.width), -(-self.width // 32) * 32)

    def place(self, bit: int) -> int:
        """Of one of its `bits`, in Verilator."""
        return bit // self.width * self.stride + bit % self.width


def _declarations(module: str) -> list[re.Match[str]]:
    """Of arrays, and of the variables that a clock sets."""
    clocked = set(_CLOCKED.findall(module))
    return [found for found in _REGISTER.finditer(module) if found[2] in clocked or found[3]]


@cache
def find_storage(verilog: str) -> list[Storage]:
    modules = {found[1]: found[0] for found in _MODULE.finditer(verilog)}

    def walk(module: str, path: tuple[str, ...]) -> Iterator[Storage]:
        text = modules[module]
        for top, name, last_row in (found.groups(default="0") for found in _declarations(text)):
            yield Storage((*path, name), int(top) + 1, int(last_row) + 1)
        for inner, instance in _INSTANCE.findall(text):
            yield from walk(inner, (*path, instance))

    return list(walk(TOP, ()))


def with_public_storage(verilog: str) -> str:
    def marked(module: re.Match[str]) -> str:
        names, mark = {found[2] for found in _declarations(module[0])}, " /*verilator public_flat_rw*/"
        return _REGISTER.sub(lambda found: found[0] + mark * (found[2] in names), module[0])

    return _MODULE.sub(marked, verilog)

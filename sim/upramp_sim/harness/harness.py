"""The core on a simulated board: a sample source, a memory, and a register port."""

import ctypes
from collections.abc import Iterable, Sequence
from ctypes import c_char_p, c_int, c_uint64, c_void_p
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from upramp_hdl import axi

from ..buffers import Span
from ..driver import CoreError
from .shared import Counts, Knobs, load
from .wrapper import WRAPPER

TUSER, TLAST = 1, 2
"""The bits of a sample's mark."""

_SLICE = 1 << 18
"""Clocks in one call into C++: a fraction of a second, so that Ctrl-C is heard."""

_FUNCTIONS = {
    "create": (c_void_p, [c_void_p, c_void_p, c_uint64]),
    "destroy": (None, [c_void_p]),
    "attach": (None, [c_void_p, c_void_p, c_uint64]),
    "reset": (None, [c_void_p]),
    "unmap": (None, [c_void_p]),
    "map": (None, [c_void_p, c_uint64, c_uint64, c_void_p]),
    "load": (None, [c_void_p, c_void_p, c_void_p, c_uint64]),
    "run": (None, [c_void_p, c_uint64, c_uint64, c_uint64]),
    "write_register": (c_int, [c_void_p, c_uint64, c_uint64]),
    "read_register": (c_int, [c_void_p, c_uint64, c_void_p]),
    "violation": (c_char_p, [c_void_p]),
    "variable": (c_void_p, [c_void_p, c_char_p, c_char_p]),
    "replay_ddr": (None, [c_void_p, c_void_p, c_uint64]),
}


class RegisterError(CoreError):
    """A register access was refused, or not answered."""


@cache
def load_library(path: Path) -> ctypes.CDLL:
    return load(path, _FUNCTIONS)


def read_marks(samples: int) -> NDArray[np.uint8]:
    """The marks of one well-formed read."""
    marks = np.zeros(samples, np.uint8)
    marks[0] |= TUSER
    marks[-1] |= TLAST
    return marks


class Harness:
    """Time passes only inside `run` and register accesses. Any broken bus rule raises CoreError."""

    def __init__(self, library: Path, *, seed: int = 0) -> None:
        self.knobs, self.counts = Knobs(), Counts()
        self._library = load_library(library)
        self._handle = self._library.create(ctypes.byref(self.knobs), ctypes.byref(self.counts), seed)
        # C++ holds pointers into these.
        self._memory: dict[int, NDArray[np.uint8]] = {}
        self._source: tuple[NDArray[np.uint16], NDArray[np.uint8]] | None = None
        self.reset()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._library.destroy(self._handle)

    def reset(self) -> None:
        """Pulse `aresetn`, for the memory and the source too."""
        self._library.reset(self._handle)

    def map(self, spans: Iterable[Span]) -> None:
        """Give the core fresh memory at `spans`, and nowhere else."""
        self._unmap()
        self._memory = {span.base: np.zeros(span.size, np.uint8) for span in spans}
        for base, array in self._memory.items():
            self._library.map(self._handle, base, array.size, array.ctypes.data)

    def _unmap(self) -> None:
        if self.counts.bursts_in_flight:
            raise CoreError("the core still has bursts in flight")
        self._library.unmap(self._handle)

    def memory(self, span: Span) -> NDArray[np.uint8]:
        """A live view of a buffer."""
        return self._memory[span.base][: span.size]

    def load(self, samples: NDArray[np.uint16], marks: NDArray[np.uint8]) -> None:
        """Give the source samples to send, in place of any that it has left."""
        assert samples.size == marks.size
        self._source = np.ascontiguousarray(samples, np.uint16), np.ascontiguousarray(marks, np.uint8)
        self._library.load(self._handle, *(array.ctypes.data for array in self._source), samples.size)

    def run(self, clocks: int, *, until_sent: bool = False, until_irq: bool = False) -> bool:
        """Clock the core, at most `clocks` times. Returns whether it stopped for the reason asked."""
        for done in range(0, clocks, _SLICE):
            self._library.run(self._handle, min(_SLICE, clocks - done), until_sent, until_irq)
            if violation := self._library.violation(self._handle):
                raise CoreError(f"the core broke a bus rule: {violation.decode()}")
            if (until_sent and not self.counts.samples_left) or (until_irq and self.counts.irq):
                return True
        return False

    def write_register(self, offset: int, value: int) -> None:
        self._check(self._library.write_register(self._handle, offset, value), offset)

    def read_register(self, offset: int) -> int:
        value = ctypes.c_uint32()
        self._check(self._library.read_register(self._handle, offset, ctypes.byref(value)), offset)
        return value.value

    @staticmethod
    def _check(response: int, offset: int) -> None:
        if response != axi.OKAY:
            raise RegisterError(f"register {offset:#05x} gave {'no answer' if response < 0 else 'an error'}")

    def variable(self, path: Sequence[str], size: int) -> NDArray[np.uint8]:
        """A live view of the bytes of a variable in the core that is marked public, in Verilator's layout."""
        scope = ".".join(["TOP", WRAPPER, "core", *path[:-1]])
        address = self._library.variable(self._handle, scope.encode(), path[-1].encode())
        if not address:
            raise CoreError(f"the core has no public variable {'.'.join(path)}")
        return np.ctypeslib.as_array((ctypes.c_uint8 * size).from_address(address))

    def flip(self, path: Sequence[str], bit: int) -> None:
        self.variable(path, bit // 8 + 1)[-1] ^= 1 << bit % 8

    def write_coverage(self, path: Path) -> None:
        """For a library built with coverage."""
        self._library.write_coverage(c_void_p(self._handle), bytes(path))

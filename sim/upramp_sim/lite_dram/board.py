"""Harnesses whose memory is LiteDRAM. `RtlExposure` and the driver work them as they do any other."""

import ctypes
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from ctypes import c_bool, c_uint64, c_void_p
from importlib import metadata
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from upramp_hdl.layout import WORD_BYTES
from upramp_hdl.verilog import core_verilog
from upramp_model import Build, UprampError

from ..buffers import Span
from ..driver import CoreError
from ..harness.build import Announce, compile_library, library, read_sources
from ..harness.harness import Harness
from ..harness.shared import BusClocks, load
from .parts import DRAMS, Dram

_NAME = "litedram"
_PACKAGES = ("litedram", "litex", "migen")
_FUNCTIONS = {
    "create": (c_void_p, [c_void_p]),
    "destroy": (None, [c_void_p]),
    "share": (c_uint64, []),
    "move": (c_bool, [c_void_p, c_uint64, c_bool, c_uint64, c_void_p, c_uint64]),
}


def _versions() -> dict[str, str]:
    try:
        return {package: metadata.version(package) for package in _PACKAGES}
    except metadata.PackageNotFoundError as missing:
        raise UprampError(
            f"--memory litedram needs {missing.name}; install it with pip install '.[litedram]' in a clone"
        ) from None


def _controller_library(dram: Dram, bus_width: int, cores: int, announce: Announce) -> Path:
    """It holds no core, so all builds of one bus width share it."""

    def generate() -> dict[str, str]:
        from .system import sources

        return sources(dram, bus_width, cores, _NAME)

    # The Verilog takes seconds to write, so the key is all that decides it.
    sources = read_sources(__package__, [f"{_NAME}.cpp", "system.py", "parts.py"])
    sources["key.txt"] = repr((dram, bus_width, cores, _versions()))
    return compile_library(
        _NAME, sources, ("--x-initial", "fast", "--top", _NAME), generate=generate, announce=announce
    )


class _Controller:
    def __init__(self, path: Path) -> None:
        self.clocks = BusClocks()
        self._library = load(path, _FUNCTIONS)
        self.handle = self._library.create(ctypes.byref(self.clocks))
        self.share = self._library.share()

    def close(self) -> None:
        self._library.destroy(self.handle)

    def move(self, port: int, base: int, array: NDArray[np.uint8], *, write: bool) -> None:
        if not self._library.move(self.handle, port, write, base, array.ctypes.data, array.size):
            raise CoreError("LiteDRAM did not answer the host")


class LiteDramHarness(Harness):
    """Of the knobs, only the source's act. Time and `reset` reach the controller and every core on it."""

    def __init__(self, library: Path, controller: _Controller, port: int) -> None:
        super().__init__(library)
        self._controller, self._port = controller, port
        self.bus_clocks = controller.clocks
        self._sizes: dict[int, int] = {}
        # What the host has read, as it was then and as it is now, and the views that it was given.
        self._copies: dict[int, tuple[NDArray[np.uint8], NDArray[np.uint8]]] = {}
        self._views: list[NDArray[np.uint8]] = []
        self._library.attach(self._handle, controller.handle, port)
        self.reset()

    def map(self, spans: Iterable[Span]) -> None:
        """Let the core touch `spans`, and nothing else. The DRAM keeps whatever it held."""
        sizes = dict(spans)
        needed, share = max((base + size for base, size in sizes.items()), default=0), self._controller.share
        if needed > share:
            raise UprampError(
                f"the frame needs {needed:,} bytes of memory and LiteDRAM's chips hold {share:,}; "
                "use a smaller frame, or --memory ddr"
            )
        self._write_back()
        self._unmap()
        self._sizes = sizes
        for base, size in sizes.items():
            self._library.map(self._handle, base, size, None)

    def memory(self, span: Span) -> NDArray[np.uint8]:
        """A buffer, read through the controller, which takes clocks.

        Changes to it go into the DRAM at the next register write or `run`, and it is then read-only.
        """
        if span.base not in self._copies:
            array = np.empty(-(-self._sizes[span.base] // WORD_BYTES) * WORD_BYTES, np.uint8)
            self._controller.move(self._port, span.base, array, write=False)
            self._copies[span.base] = array.copy(), array
        self._views.append(self._copies[span.base][1][: span.size])
        return self._views[-1]

    def run(self, clocks: int, *, until_sent: bool = False, until_irq: bool = False) -> bool:
        self._write_back()
        return super().run(clocks, until_sent=until_sent, until_irq=until_irq)

    def write_register(self, offset: int, value: int) -> None:
        self._write_back()
        super().write_register(offset, value)

    def _write_back(self) -> None:
        for base, (before, after) in self._copies.items():
            if not np.array_equal(before, after):
                self._controller.move(self._port, base, after, write=True)
        for view in self._views:
            view.flags.writeable = False
        self._copies, self._views = {}, []


@contextmanager
def open_litedram(
    build: Build, *, dram: str = "DDR", cores: int = 1, announce: Announce = None
) -> Iterator[list[LiteDramHarness]]:
    """One harness for each core. They share a controller, and each has an equal part of the DRAM."""
    controller = _Controller(_controller_library(DRAMS[dram], build.bus_width, cores, announce))
    with ExitStack() as stack:
        stack.callback(controller.close)
        path = library(core_verilog(build), announce=announce)
        yield [stack.enter_context(LiteDramHarness(path, controller, port)) for port in range(cores)]

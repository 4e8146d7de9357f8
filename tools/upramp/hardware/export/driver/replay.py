"""Flies a cube: the C driver loads what `upramp configure` wrote into the Verilog, which must match `run`.

    python replay.py RTL FLIGHT CUBE.fits RESULT.fits [CAL.fits]

RTL is the folder from `upramp verilog`, and FLIGHT that from `upramp configure`. CUBE holds raw 16-bit
samples, and RESULT is what `upramp run` made of it with the same settings. CAL is the calibration, which
is needed only if its PLACE gives the order of the stream.
"""

import ctypes
import subprocess
import sys
import tempfile
from ctypes import CFUNCTYPE, byref, c_bool, c_size_t, c_uint32, c_void_p
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from upramp import Result, UprampError, open_cube
from upramp_model import RESULT
from upramp_sim.harness import Harness, Span, find_compiler, library, read_marks

# A C++ compiler takes only the one file after -xc for C.
SOURCES = [
    word for name in ("upramp_driver.c", "upramp_image.c") for word in ("-xc", Path(__file__).with_name(name))
]
Read, Write = CFUNCTYPE(c_uint32, c_void_p, c_uint32), CFUNCTYPE(None, c_void_p, c_uint32, c_uint32)

_DONE = 4
_TIMEOUT = 10_000
_CLOCKS_A_SAMPLE = 100
_MOST_STATE_BYTES = 16
_ALIGNMENT = 4096


class Bus(ctypes.Structure):
    _fields_ = (("read", Read), ("write", Write), ("context", c_void_p))


class Setup(ctypes.Structure):
    _fields_ = (("image", c_void_p), *((name, c_uint32) for name in ("samples", "window", "calibration")))


class Host:
    """The C driver, compiled with the upramp_regs.h in the folder `headers`."""

    def __init__(self, headers: Path) -> None:
        with tempfile.TemporaryDirectory() as folder:
            driver = Path(folder, "host.so")
            flags = ["-shared", "-fPIC", f"-I{headers}"]
            subprocess.run([*find_compiler(), *flags, *SOURCES, "-o", driver], check=True)
            self._c, self._device, self.setup = ctypes.CDLL(str(driver)), (c_void_p * 8)(), Setup()
        for name in ("open", "parse", "copy_calibration", "load", "expose", "recover"):
            getattr(self._c, f"upramp_{name}").restype = c_bool

    def parse(self, image: bytes) -> bool:
        self._image = image
        return self._c.upramp_parse(byref(self.setup), image, c_size_t(len(image)))

    def copy(self, image: bytes, buffer: NDArray[np.uint8]) -> bool:
        arguments = image, c_size_t(len(image)), c_void_p(buffer.ctypes.data)
        return self._c.upramp_copy_calibration(byref(self.setup), *arguments)

    def load(self, harness: Harness) -> bool:
        write = Write(lambda _, offset, value: harness.write_register(offset, value))
        self._bus = Bus(Read(lambda _, offset: harness.read_register(offset)), write)
        return self._c.upramp_open(self._device, self._bus) and self._c.upramp_load(
            self._device, byref(self.setup)
        )

    def mend(self, buffer: NDArray[np.uint8]) -> tuple[int, int]:
        """The results that were mended, and those that were lost. Without check bits, there are none."""
        damage = (c_uint32 * 2)()
        count = c_size_t(self.setup.samples)
        self._c.upramp_mend_results(self._device, c_void_p(buffer.ctypes.data), count, damage)
        return damage[0], damage[1]

    def recover(self) -> int:
        """Between exposures. Returns a bit for each copy that had strayed."""
        strayed = self._c.upramp_strayed(self._device)
        _need(self._c.upramp_recover(self._device, byref(self.setup)), "the core did not recover")
        return strayed

    def fly(
        self, harness: Harness, flight: Path, stream: NDArray[np.uint16]
    ) -> tuple[NDArray[np.void], NDArray[np.uint16]]:
        """The results of a `stream` of (reads, pixels, detectors) as (pixels, detectors), and the window."""
        setup = self.setup
        _need(self.parse((flight / "upramp_config.bin").read_bytes()), "the configuration is damaged")
        _need(setup.samples == stream[0].size, "the configuration is for another size of frame")
        state = Span(0, _MOST_STATE_BYTES * (setup.samples + 4))
        window = Span(_after(state), setup.window)
        words = Span(_after(window), setup.calibration)
        harness.map([state, window, words])
        if words.size:
            image = (flight / "upramp_calibration.bin").read_bytes()
            _need(
                self.copy(image, harness.memory(words)), "the calibration words are of another configuration"
            )
        _need(self.load(harness), "the Verilog is not of the build that was configured")
        placement = (c_uint32 * 5)(state.base, state.base, window.base, words.base, _TIMEOUT)
        _need(self._c.upramp_expose(self._device, placement), "the exposure did not start")
        harness.load(stream.ravel(), np.tile(read_marks(setup.samples), len(stream)))
        harness.run(2 * _TIMEOUT + _CLOCKS_A_SAMPLE * stream.size, until_irq=True)
        _need(self._c.upramp_service(self._device) == _DONE, "the exposure failed")
        mended, lost = self.mend(harness.memory(state))
        _need(not mended and not lost, f"the check bits find {mended:,} results to mend, and {lost:,} lost")
        results = harness.memory(state)[: setup.samples * RESULT.itemsize].view(RESULT)
        # With a calibration, each of the window's samples is followed by its reference level.
        kept = harness.memory(window).view("<u2")[:: 2 if words.size else 1]
        return results.reshape(stream.shape[1:]).copy(), kept.copy()


def _need(condition: bool, otherwise: str) -> None:
    if not condition:
        raise UprampError(otherwise)


def _after(span: Span) -> int:
    return -(-span.end // _ALIGNMENT) * _ALIGNMENT


def replay(rtl: Path, flight: Path, cube: Path, result: Path, calibration: Path | None = None) -> str:
    tried = Result.read(result)
    with open_cube(cube) as opened:
        frames = [[opened.frame(n, k).ravel() for n in range(opened.exposures)] for k in range(opened.reads)]
    _need(tried.flags.size == np.size(frames[0]), f"{result} is not the result of {cube}")
    order = tried.stream_order(calibration)
    stream = np.array(frames, np.uint16)[..., order].swapaxes(1, 2)
    with Harness(library((rtl / "upramp_core.v").read_text())) as harness:
        flown, _ = Host(rtl).fly(harness, flight, stream)
    differs = np.zeros(flown.shape, bool)
    for field, plane in (("slope", tried.slope_raw), ("flags", tried.flags), ("nreads", tried.nreads)):
        differs |= flown[field] != plane.reshape(-1, order.size)[:, order].T
    _need(not differs.any(), f"{differs.sum():,} of {differs.size:,} pixels differ from {result}")
    return f"The C driver on the Verilog gives all {differs.size:,} pixels of {result}, bit for bit."


if __name__ == "__main__":
    if len(sys.argv) not in (5, 6):
        sys.exit(__doc__)
    try:
        print(replay(*map(Path, sys.argv[1:])))
    except (UprampError, OSError) as error:
        sys.exit(f"replay: {error}")

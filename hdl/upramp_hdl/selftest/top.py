"""The self-test as a whole."""

import zlib

from amaranth import ClockSignal, Module, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from upramp_model import Build

from ..assembly import core_signature
from ..core import CLOCKING
from ..verilog import TOP, convert, core_verilog
from ..verilog.instance import Exported
from . import scene, script
from .checksum import Checksum
from .host import Host
from .ram import AxiRam
from .ramps import Ramps

SELF_TEST = "upramp_selftest"

DEADLINE = 1 << 14
"""Clocks after which a test with no verdict fails."""
_RESET_CLOCKS = 16
"""Some boards reset only through the flip-flops' initial values, so the test makes a reset of its own."""


class SelfTest(wiring.Component):
    """Runs one exposure after reset. Then exactly one of `passed` and `failed` rises, and stays high."""

    def __init__(self, build: Build) -> None:
        self._build = build
        super().__init__({"passed": Out(1), "failed": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        build, width = self._build, self._build.bus_width
        results = scene.expected_results(build)
        clocks, resetting = Signal(range(DEADLINE + 1)), Signal(init=1)
        m.d.sync += [clocks.eq(clocks + (clocks != DEADLINE)), resetting.eq(clocks < _RESET_CLOCKS)]

        m.submodules.core = core = Exported(
            wiring.Signature({**CLOCKING, **core_signature(build).members}), TOP
        )
        ramps, host = Ramps(), Host(writes=script.writes(build), checks=script.checks(build, results))
        ram = AxiRam(width=width, contents=script.contents(build))
        checksum = Checksum(width=width, words=results.nbytes * 8 // width)
        for name, block in {"ramps": ramps, "host": host, "ram": ram, "checksum": checksum}.items():
            m.submodules[name] = ResetInserter(resetting)(block)

        wiring.connect(m, ramps.bus, core.s_axis)
        wiring.connect(m, host.bus, core.s_axi)
        wiring.connect(m, core.m_axi, ram.bus)
        m.d.comb += [
            core.aclk.eq(ClockSignal()),
            core.aresetn.eq(~resetting),
            host.irq.eq(core.irq),
            ramps.run.eq(host.started),
            checksum.run.eq(host.done),
            ram.peek.eq(checksum.address),
            checksum.word.eq(ram.peeked),
        ]

        with m.If(~resetting & ~self.passed & ~self.failed):
            with m.If(host.wrong | (clocks == DEADLINE)):
                m.d.sync += self.failed.eq(1)
            with m.Elif(checksum.done):
                right = checksum.value == zlib.crc32(results.tobytes())
                m.d.sync += [self.passed.eq(right), self.failed.eq(~right)]
        return m


def self_test_sources(build: Build, *, portable: bool = False) -> dict[str, str]:
    """Verilog by file name. The top module has the ports `clk`, `rst`, `passed` and `failed`.

    Only the core can be `portable`: the test's own RAM starts with contents.
    """
    core = core_verilog(build, portable=portable)
    return {f"{TOP}.v": core, f"{SELF_TEST}.v": convert(SelfTest(build), SELF_TEST)}

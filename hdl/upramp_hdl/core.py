"""The top of the design."""

from collections.abc import Callable

from amaranth import ClockDomain, DomainRenamer, Elaboratable, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from upramp_model import Build

from .assembly import assemble, core_signature
from .triple.copies import Copy, assemble_three

PORT_GROUPS = {
    "aclk": "Clock and reset. Every port is synchronous to aclk, and aresetn is active low.",
    "s_axis_tdata": "Samples: AXI4-Stream slave. tuser marks the first of a read, and tlast the last.",
    "m_axi_awid": "Memory: AXI4 master. A write response must mean that a later read sees the data.",
    "s_axi_awaddr": "Registers: AXI4-Lite slave, with byte addresses.",
    "irq": "Interrupt: high while EVENTS & IRQ_ENABLE is not 0.",
}
"""The comments in the Verilog's list of ports, by the first port of each group."""

CLOCKING = {"aclk": In(1), "aresetn": In(1)}

_OWN_DOMAIN = "upramp_aclk"
"""Amaranth lets no domain lie inside another of the same name, so this cannot be `sync`."""
_DEFAULT = Build()


class Core(wiring.Component):
    """Fits a slope to each pixel's reads as they stream in, and flags cosmic rays and saturation.

    With `domain`, the core runs on that clock domain of the design around it, and is reset with it.
    Without, it has the ports `aclk` and `aresetn`: one clock, and a synchronous reset that is active low.
    """

    _make_copy: Callable[[Build], wiring.Component] = Copy
    """For a triple build. The Verilog writer puts three instances of one module in its place."""

    def __init__(self, build: Build = _DEFAULT, *, domain: str | None = None) -> None:
        self._build, self._domain = build, domain
        super().__init__({**(CLOCKING if domain is None else {}), **core_signature(build).members})

    def elaborate(self, platform: object) -> Elaboratable:
        m = Module()
        if self._domain is None:
            m.domains += (domain := ClockDomain(_OWN_DOMAIN, local=True))
            domain.clk.name, domain.rst.name = "clk", "rst"
            m.d.comb += [domain.clk.eq(self.aclk), domain.rst.eq(~self.aresetn)]

        if self._build.triple:
            assemble_three(m, self._build, self, self._make_copy)
        else:
            assemble(m, self._build, self)
        return DomainRenamer(self._domain or _OWN_DOMAIN)(m)

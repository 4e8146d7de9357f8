"""Adds upramp's core to a LiteX SoC that has SDRAM. Copy this file beside your SoC's script."""

# SPDX-License-Identifier: MIT

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from litedram.frontend.axi import LiteDRAMAXI2Native
from litex.gen import LiteXModule
from litex.soc.integration.soc import SoC, SoCRegion
from litex.soc.interconnect import axi
from litex.soc.interconnect.csr_eventmanager import EventManager, EventSourceLevel
from migen import ClockSignal, Instance, ResetSignal, Signal

import upramp
from upramp_hdl import LITE, REGISTER_ADDRESS_BITS, SAMPLES, TOP, master_signature
from upramp_model import BUS_WIDTHS, SAMPLE

_CHANNELS = ("aw", "ar", "w", "r", "b")


def _wires(prefix: str, signature: Any, bus: Any) -> Iterator[tuple[str, Signal]]:
    """Arguments for an `Instance`, which join the ports `prefix`_* to one of LiteX's buses."""
    for name, member in signature.members.items():
        channel = next((channel for channel in _CHANNELS if name.startswith(channel)), None)
        # LiteX calls `awaddr` aw.addr, and a stream's `tdata` plain data.
        signal = getattr(getattr(bus, channel), name[len(channel) :]) if channel else getattr(bus, name[1:])
        yield f"{member.flow.name[0].lower()}_{prefix}_{name}", signal


def sample_ports(prefix: str, samples: axi.AXIStreamInterface) -> dict[str, Signal]:
    """Arguments for the `Instance` of a Verilog source whose ports are `prefix`_tdata and so on."""
    return dict(_wires(prefix, SAMPLES, samples))


class Upramp(LiteXModule):
    """The core in the `sys` domain. `samples.user` marks a read's first sample, and `.last` its last."""

    def __init__(self, bus_width: int) -> None:
        self.samples = axi.AXIStreamInterface(data_width=SAMPLE.width, user_width=1)
        self.registers = axi.AXILiteInterface()
        self.memory = axi.AXIInterface(data_width=bus_width)
        self.ev = EventManager()
        self.ev.irq_level = EventSourceLevel()
        self.ev.finalize()
        ports = {
            **dict(_wires("s_axis", SAMPLES.flip(), self.samples)),
            **dict(_wires("s_axi", LITE.flip(), self.registers)),
            **dict(_wires("m_axi", master_signature(bus_width), self.memory)),
        }
        for name in ("i_s_axi_awaddr", "i_s_axi_araddr"):
            ports[name] = ports[name][:REGISTER_ADDRESS_BITS]
        self.specials += Instance(
            TOP, i_aclk=ClockSignal(), i_aresetn=~ResetSignal(), o_irq=self.ev.irq_level.trigger, **ports
        )


def add_upramp(soc: SoC, folder: Path | str, *, name: str = "upramp", **build: Any) -> Upramp:
    """Give a core its own port of the SDRAM, a region for its registers, and an interrupt.

    `folder` receives the Verilog and the C header, and `build` is as for `upramp.verilog`.
    The core sees the SDRAM at the addresses where the CPU does.
    """
    # LiteDRAM's bridge hangs behind its width converter, so the core takes the width of the port.
    port = soc.sdram.crossbar.get_port()
    if port.data_width not in BUS_WIDTHS:
        raise upramp.UprampError(
            f"the core needs an SDRAM port of {' or '.join(map(str, BUS_WIDTHS))} bits, not {port.data_width}"
        )
    upramp.verilog(folder, bus_width=port.data_width, **build)
    soc.platform.add_source(str(Path(folder, f"{TOP}.v")))

    core = Upramp(port.data_width)
    core.bridge = LiteDRAMAXI2Native(core.memory, port, base_address=soc.bus.regions["main_ram"].origin)
    soc.add_module(name, core)
    region = SoCRegion(origin=soc.mem_map.get(name), size=1 << REGISTER_ADDRESS_BITS, cached=False)
    soc.bus.add_slave(name, core.registers, region)
    if soc.irq.enabled:
        soc.irq.add(name)
    return core

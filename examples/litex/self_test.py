"""Turns a SoC with SDRAM into the example: the core, the ramp source, and a BIOS that tests them."""

import zlib
from dataclasses import replace
from pathlib import Path

from litex.gen import LiteXModule
from litex.soc.integration.builder import Builder
from litex.soc.integration.soc import SoC
from litex.soc.interconnect.axi import AXIStreamInterface
from litex.soc.interconnect.csr import CSRStorage
from migen import ClockSignal, Instance
from upramp_litex import add_upramp, sample_ports

from upramp_hdl import convert, encode_settings
from upramp_hdl.selftest import Ramps, scene
from upramp_model import SAMPLE, Build, fit

CLOCK = 75e6
SOC_OPTIONS = {"cpu_type": "vexriscv", "integrated_rom_size": 0x20000}
"""What the board and the simulated SoC have in common."""

_RAMPS = "upramp_ramps"
_CEILING = 50_000  # DN
_SETTINGS = replace(scene.SETTINGS, q_max=SAMPLE.max, ceiling=_CEILING)
"""The C driver gives all detectors one ceiling, and no `q_max`."""


class RampSource(LiteXModule):
    """Sends one exposure each time that `run` goes from 0 to 1."""

    def __init__(self, samples: AXIStreamInterface) -> None:
        self.run = CSRStorage(name="run")
        run = self.run.storage
        self.specials += Instance(
            _RAMPS, i_clk=ClockSignal(), i_rst=~run, i_run=run, **sample_ports("bus", samples)
        )


def constants() -> dict[str, int]:
    """What the firmware sets, and the model's answer."""
    registers = encode_settings(_SETTINGS, Build())
    results = fit(scene.reads(), _SETTINGS, Build()).results.T.ravel()
    names = ("PIXELS", "DETECTORS", "READS", "SKIP", "VARIANCE_FLOOR")
    return {name: registers[name] for name in names} | {
        "CEILING": _CEILING,
        "CHECKSUM": zlib.crc32(results.tobytes()),
    }


def write_system(soc: SoC, folder: Path) -> list[Path]:
    """Compiles the firmware, and returns all the Verilog."""
    exported = folder / "upramp"
    core = add_upramp(soc, exported)
    soc.ramps = RampSource(core.samples)
    (exported / f"{_RAMPS}.v").write_text(convert(Ramps(), _RAMPS))
    soc.platform.add_source(str(exported / f"{_RAMPS}.v"))
    for name, value in constants().items():
        soc.add_constant(f"SCENE_{name}", value)

    builder = Builder(soc, output_dir=str(folder))
    builder.add_software_package("libupramp", str(Path(__file__).with_name("firmware").resolve()))
    builder.add_software_library("libupramp")
    builder.build(run=False)
    return [Path(builder.gateware_dir, source) for source, *_ in soc.platform.sources]

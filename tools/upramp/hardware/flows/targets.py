"""The FPGA families: how Yosys is run for each, what its cells cost, and which of them it can simulate."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from upramp_model import UprampError

RESOURCES = ("lut", "ff", "dsp", "bram")
Costs = Mapping[str, Mapping[str, float]]

_RAMS, _MULTIPLIERS = "t:$mem_v2", "t:$mul"
_BLOCK_RAMS = f"r:SIZE>64 a:ram_style=block %u {_RAMS} %i"
PARTS_IN_WORDS = {_BLOCK_RAMS: "block RAMs", _RAMS: "RAMs", _MULTIPLIERS: "multipliers"}
"""By their selections in Yosys."""


@dataclass(frozen=True, kw_only=True)
class Target:
    part: str
    available: Mapping[str, int]
    headings: tuple[str, str, str, str]
    """The family's names for the RESOURCES."""
    synthesis: str
    """Yosys's command for a flat netlist."""
    costs: Costs
    """Of each type of cell, by resource. Those under `free` take none."""
    clocked: str
    """Selects the cells at which a path ends."""
    models: tuple[str, ...]
    """Files in Yosys's own folder, or else in this package. Of two models of a cell, the first counts."""
    unmodelled: tuple[str, ...]
    """What synthesis would turn into cells that have no model."""
    portable: bool = False
    """Yosys takes only the portable Verilog."""
    note: str = ""

    def count(self, cells: Mapping[str, int]) -> dict[str, float]:
        """The resources that `cells`, numbers by type, take."""
        if unknown := set(cells).difference(*self.costs.values()):
            raise UprampError(f"the netlist has cells whose cost is not known: {', '.join(sorted(unknown))}")
        return {
            resource: sum(self.costs[resource].get(cell, 0) * number for cell, number in cells.items())
            for resource in RESOURCES
        }


def _each(cost: float, cells: str) -> dict[str, float]:
    return dict.fromkeys(cells.split(), cost)


def _xilinx(family: str, **own: Any) -> dict[str, Any]:
    costs = {
        "lut": _each(1, "LUT1 LUT2 LUT3 LUT4 LUT5 LUT6 INV SRL16E SRLC32E RAM32X1S RAM64X1S")
        | _each(2, "RAM32X1D RAM64X1D RAM128X1S")
        | _each(4, "RAM32M RAM64M RAM128X1D RAM256X1S")
        | _each(8, "RAM32M16 RAM64M8 RAM256X1D RAM512X1S RAM32X16DR8 RAM64X8SW"),
        "ff": _each(1, "FDRE FDSE FDCE FDPE"),
        "dsp": _each(1, "DSP48E DSP48E1 DSP48E2"),
        "bram": _each(1, "RAMB36 RAMB36SDP RAMB36E1 RAMB36E2")
        | _each(0.5, "RAMB18 RAMB18SDP RAMB18E1 RAMB18E2"),
        "free": _each(0, "CARRY4 CARRY8 MUXF7 MUXF8 MUXF9"),
    }
    return {
        "synthesis": f"synth_xilinx -family {family} -noiopad -noclkbuf -flatten",
        "costs": costs,
        "clocked": "t:FD* t:SRL* t:RAM*",
        "models": ("xilinx/cells_sim.v",),
        "unmodelled": (_BLOCK_RAMS,),
    } | own


TARGETS = {
    "virtex5": Target(
        part="XC5VFX130T",
        available={"lut": 81_920, "ff": 81_920, "dsp": 320, "bram": 298},
        headings=("LUT", "FF", "DSP48E", "Block RAM, 36 kbit"),
        note="The paper, Zemcov, Crill, Ryan and Staniszewski (2016), arXiv:1606.04563, used ISE and "
        "floating-point cores.",
        **_xilinx("xc5v", models=("xilinx/cells_sim.v", "dsp48e.v")),
    ),
    "ecp5": Target(
        part="LFE5UM5G-85F",
        available={"lut": 83_640, "ff": 83_640, "dsp": 156, "bram": 208},
        headings=("LUT4", "FF", "Multiplier, 18 x 18", "Block RAM, 18 kbit"),
        # No RAM's output is used when its address is being written, so none needs logic to settle that case.
        synthesis="synth_ecp5 -no-rw-check",
        costs={
            "lut": {"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6},
            "ff": {"TRELLIS_FF": 1},
            "dsp": {"MULT18X18D": 1},
            "bram": {"DP16KD": 1},
            "free": _each(0, "PFUMX L6MUX21"),
        },
        clocked="t:TRELLIS_FF t:TRELLIS_DPR* t:DP16KD",
        models=("lattice/cells_sim_ecp5.v",),
        unmodelled=(_BLOCK_RAMS, _MULTIPLIERS),
        note="The totals are nextpnr's, after packing.",
    ),
    "series7": Target(
        part="XC7K325T",
        available={"lut": 203_800, "ff": 407_600, "dsp": 840, "bram": 445},
        headings=("LUT", "FF", "DSP48E1", "Block RAM, 36 kbit"),
        **_xilinx("xc7"),
    ),
    "ultrascale": Target(
        part="XQRKU060",
        available={"lut": 331_680, "ff": 663_360, "dsp": 2_760, "bram": 1_080},
        headings=("LUT", "FF", "DSP48E2", "Block RAM, 36 kbit"),
        **_xilinx("xcu", unmodelled=(_BLOCK_RAMS, _MULTIPLIERS)),
    ),
    "polarfire": Target(
        part="RTPF500T",
        available={"lut": 481_000, "ff": 481_000, "dsp": 1_480, "bram": 1_520},
        headings=("LUT4", "FF", "Math block", "LSRAM, 20 kbit"),
        synthesis="synth_microchip -family polarfire -noiopad -noclkbuf",
        costs={
            "lut": _each(1, "CFG1 CFG2 CFG3 CFG4 ARI1 INV") | _each(2, "MX4 XOR8"),
            "ff": {"SLE": 1},
            "dsp": {"MACC_PA": 1},
            "bram": {"RAM1K20": 1},
            "free": _each(0, "RAM64x12 CLKBUF CLKINT"),
        },
        clocked="t:SLE t:RAM* t:MACC_PA",
        models=("sle.v", "microchip/cells_sim.v"),
        unmodelled=(_RAMS, _MULTIPLIERS),
        portable=True,
        note="The small RAMs, RAM64x12, are blocks of their own, of which the part has 4,440. The logic "
        "elements that join each RAM and math block to the fabric are not counted.",
    ),
    "nexus": Target(
        part="LFD2NX-40",
        available={"lut": 32_256, "ff": 32_256, "dsp": 56, "bram": 84},
        headings=("LUT4", "FF", "Multiplier, 18 x 18", "Block RAM, 18 kbit"),
        synthesis="synth_lattice -family lfd2nx -no-rw-check -noiopad",
        costs={
            "lut": {"LUT4": 1, "INV": 1, "WIDEFN9": 2, "CCU2": 2, "DPR16X4": 6},
            "ff": _each(1, "FD1P3BX FD1P3DX FD1P3IX FD1P3JX"),
            "dsp": {"MULT9X9": 0.5, "MULT18X18": 1, "MULT18X36": 2, "MULT36X36": 4},
            "bram": _each(1, "DP16K PDP16K PDPSC16K SP16K"),
            "free": _each(0, "VHI VLO"),
        },
        clocked="t:FD1P3* t:DPR16X4 t:*16K t:VHI t:VLO",
        models=("lattice/cells_sim_nexus.v",),
        unmodelled=(_BLOCK_RAMS,),
    ),
}

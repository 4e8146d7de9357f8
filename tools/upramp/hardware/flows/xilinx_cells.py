"""What each cell of a Virtex-5 netlist costs."""

from collections.abc import Mapping

from upramp_model import UprampError

RESOURCES = ("lut", "ff", "dsp", "bram")
"""Block RAM counts in blocks of 36 kbit."""

_COSTS: dict[str, dict[str, float]] = {
    "lut": {
        **{f"LUT{inputs}": 1 for inputs in range(1, 7)},
        **dict.fromkeys(("INV", "SRL16E", "SRLC32E", "RAM32X1S", "RAM64X1S"), 1),
        **dict.fromkeys(("RAM32X1D", "RAM64X1D", "RAM128X1S"), 2),
        **dict.fromkeys(("RAM32M", "RAM64M", "RAM128X1D", "RAM256X1S"), 4),
    },
    "ff": dict.fromkeys(("FDRE", "FDSE", "FDCE", "FDPE"), 1),
    "dsp": {"DSP48E": 1},
    "bram": {"RAMB36": 1, "RAMB36SDP": 1, "RAMB18": 0.5, "RAMB18SDP": 0.5},
}
_FREE = {"CARRY4", "MUXF7", "MUXF8", "$scopeinfo"}
"""A slice's carry chain and wide multiplexers, and Yosys's note of a flattened module."""


def count(cells: Mapping[str, int]) -> dict[str, float]:
    """The resources that `cells`, numbers by type, take."""
    if unknown := set(cells).difference(_FREE, *_COSTS.values()):
        raise UprampError(f"the netlist has cells whose cost is not known: {', '.join(sorted(unknown))}")
    return {
        resource: sum(_COSTS[resource].get(cell, 0) * number for cell, number in cells.items())
        for resource in RESOURCES
    }

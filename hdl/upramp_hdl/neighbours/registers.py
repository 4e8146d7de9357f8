"""The neighbour stage's register."""

from upramp_model import Settings
from upramp_model.calibration.formats import MOST_OUTPUTS
from upramp_model.neighbours.grid import LEAST_LEAD, LEAST_STRIP, MOST_COLUMNS

from ..fields import Access, Field, Register, bits

_LINKS = bits(
    IN_STRIP="A pixel hears those to its left and right, in its own strip.",
    ACROSS_STRIPS="It hears across the edge of its strip. Outputs must scan in alternate directions.",
    IN_COLUMN="It hears those above and below. Rows must be read in order.",
)
_OUTPUTS = Field("OUTPUTS", 8, MOST_OUTPUTS.bit_length(), f"Strips that take turns, 1 to {MOST_OUTPUTS}.")
_STRIP = Field(
    "STRIP",
    16,
    MOST_COLUMNS.bit_length(),
    f"Columns in a strip, from {LEAST_STRIP}. `(STRIP - 1) * OUTPUTS` must be at least {LEAST_LEAD}.",
)

NEIGHBOURS = Register(
    "NEIGHBOURS",
    0xE0,
    Access.SETTING,
    "Which pixels touch. With none of the first three bits set, each pixel is treated alone.",
    (*_LINKS, _OUTPUTS, _STRIP),
    reset=1 << _OUTPUTS.bit | LEAST_LEAD + 1 << _STRIP.bit,
)


def encode(settings: Settings) -> dict[str, int]:
    if not (grid := settings.grid):
        return {NEIGHBOURS.name: NEIGHBOURS.reset}
    links = {"IN_STRIP": 1, "ACROSS_STRIPS": grid.mirrored, "IN_COLUMN": grid.rows_in_order}
    return {NEIGHBOURS.name: NEIGHBOURS.pack(**links, OUTPUTS=grid.outputs, STRIP=grid.strip)}

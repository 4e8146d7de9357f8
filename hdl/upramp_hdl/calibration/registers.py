"""The front end's registers."""

from upramp_model import Calibration, Settings
from upramp_model.calibration.formats import (
    MOST_LANES,
    REFERENCE_LIMIT,
    REMAINDER,
    RESPONSE_ENTRIES,
    RESPONSE_STEP_BITS,
    ROW_GAIN,
    ROW_MEMORIES,
)

from ..axi import REGISTER_BITS
from ..common_registers import BASE
from ..fields import Access, Field, Register, bits, by_name, number
from ..layout import BURST_BYTES

# fmt: off
REGISTERS = (
    Register("CORRECTIONS", 0xC0, Access.SETTING, "With none on, the core acts as if uncalibrated.", bits(
        OFFSET="Take off each output's offset, from its output references.",
        DRIFT="Take off each detector's drift, from its row references.",
        CEILING="Test each pixel against its own ceiling, as well as its detector's.",
        LINEARITY="Straighten each pixel's curve.",
        NOISE="Scale the transient test by each pixel's read variance.",
        MASK="Give bad pixels NONFUNC and no slope.",
    )),
    Register("CALIBRATION_BASE", 0xC4, Access.SETTING,
             f"Byte address of the calibration words, a multiple of {BURST_BYTES}.", BASE),
    Register("OUTPUTS", 0xC8, Access.SETTING,
             f"Outputs of each detector, 1 to {MOST_LANES}. Twice as many part odd columns from even ones.",
             number(MOST_LANES.bit_length()), Calibration.outputs),
    Register("REFERENCE_LIMIT", 0xCC, Access.SETTING, "DN that a reference pixel may stray and be used.",
             number(REFERENCE_LIMIT.width), Calibration.reference_limit),
    Register("ROW_FILTER", 0xD0, Access.SETTING, "How the drift follows the row references.", (
        Field("GAIN", 0, ROW_GAIN.width, f"The share of their level that it settles at, as {ROW_GAIN}."),
        Field("MEMORY", 8, (len(ROW_MEMORIES) - 1).bit_length(),
              f"From 0: each moves it by one part in {', '.join(map(str, ROW_MEMORIES))}."),
    ), ROW_GAIN.encode(Calibration.row_gain) | ROW_MEMORIES.index(Calibration.row_memory) << 8),
    Register("REFINEMENTS", 0xD4, Access.SETTING, "Additions to the corrections.", bits(
        ROBUST="Find an output's level again after a step, and leave out references that were hit.",
        RESPONSE="With `LINEARITY`, add each detector's table of remainders to the rise.",
    )),
    Register("RESPONSE_START", 0xD8, Access.PORT, "Any write discards the tables of remainders.",
             number(REGISTER_BITS)),
    Register("RESPONSE_DATA", 0xDC, Access.PORT,
             f"The next remainder, from {REMAINDER.min:,} to {REMAINDER.max:,} DN in two's complement. "
             f"Each detector has {RESPONSE_ENTRIES:,}: one for every {2**RESPONSE_STEP_BITS} DN of rise.",
             number(REGISTER_BITS)),
)
# fmt: on


def encode(settings: Settings) -> dict[str, int]:
    if not (calibration := settings.calibration):
        return {"CORRECTIONS": 0, "REFINEMENTS": 0}
    gain, memory = ROW_GAIN.encode(calibration.row_gain), ROW_MEMORIES.index(calibration.row_memory)
    return {
        "CORRECTIONS": calibration.corrections,
        "OUTPUTS": calibration.outputs,
        "REFERENCE_LIMIT": calibration.reference_limit,
        "ROW_FILTER": by_name(REGISTERS)["ROW_FILTER"].pack(GAIN=gain, MEMORY=memory),
        "REFINEMENTS": by_name(REGISTERS)["REFINEMENTS"].pack(
            ROBUST=calibration.robust, RESPONSE=calibration.response is not None
        ),
    }


def encode_response(calibration: Calibration | None) -> list[tuple[str, int]]:
    """The writes that load the tables of remainders, in order."""
    if not calibration or calibration.response is None:
        return []
    entries = calibration.response.ravel().tolist()
    return [("RESPONSE_START", 0), *(("RESPONSE_DATA", entry % 2**REGISTER_BITS) for entry in entries)]

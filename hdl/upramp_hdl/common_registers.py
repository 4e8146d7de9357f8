"""The registers that every build has. Each stage lists its own, and `registers.py` gathers them all."""

from upramp_model import Settings
from upramp_model.formats import ESTIMATED, SAMPLE, Fixed, Flag
from upramp_model.parameters import ESTIMATORS, MOST_DETECTORS, MOST_READS, PIXEL_COUNT

from .axi import REGISTER_BITS
from .fields import Access, Field, Register, bits, by_name, number
from .layout import ADDRESS_BITS, BURST_BYTES, BURST_OFFSET_BITS

IDENTITY = int.from_bytes(b"UPRA")
MAP_VERSION = 3
SAMPLE_COUNT = Fixed.holding(PIXEL_COUNT.max * MOST_DETECTORS)
READ_COUNT = Fixed.holding(MOST_READS)
INPUT_DEPTH = 2048
"""Samples that the input buffer's RAM holds."""


FAULTS = bits(
    1,
    ABORTED="The host wrote `ABORT`.",
    BAD_SETTINGS="Impossible settings or incomplete tables. It comes too with `PARITY_ERROR` and `OUTVOTED`.",
    SHORT_READ="`tlast` came before the last sample of a read.",
    LONG_READ="The last sample of a read had no `tlast`.",
    BAD_TUSER="`tuser` was missing from the first sample of a read, or set on another.",
    OVERRUN="With `FREE_RUNNING`, a sample came while the input buffer was full.",
    READ_ERROR="Memory answered a read with SLVERR or DECERR.",
    WRITE_ERROR="Memory answered a write with SLVERR or DECERR.",
    MEMORY_TIMEOUT="Nothing moved for `TIMEOUT` clocks, and memory owed an answer.",
    STREAM_TIMEOUT="Nothing moved for `TIMEOUT` clocks, and memory owed nothing.",
    PARITY_ERROR="A bit has flipped in a setting, a table, a calibration word or one of the core's RAMs.",
    OUTVOTED="In a triple build, a second copy has strayed. Only `REJOIN` or a reset ends this.",
)
"""Events that fail the exposure."""

WARNINGS = bits(
    16,
    STRAY_SAMPLE="A sample that belongs to no running exposure was dropped.",
    START_WHILE_BUSY="`START` was ignored.",
    BAD_ACCESS="A register access got SLVERR.",
)
"""Events that leave the exposure as it is."""

_DRAINED = bits(19, DRAINED="A failed exposure has left the bus. It is raised only while it is enabled.")

_ENABLED = (*bits(DONE="The exposure succeeded, and all its results are in memory."), *FAULTS, *WARNINGS)
_EVENTS = (*_ENABLED, *_DRAINED)

BASE = number(ADDRESS_BITS - BURST_OFFSET_BITS, BURST_OFFSET_BITS)
Q_MAX = Field(
    "Q_MAX",
    0,
    SAMPLE.width,
    f"A sample more than this above the first fitted one is saturated. If compact, it must be {SAMPLE.max}.",
)


def _flag_count(flag: Flag, offset: int) -> Register:
    doc = f"Pixels flagged {flag.name} in the latest exposure."
    return Register(f"{flag.name}_COUNT", offset, Access.STATUS, doc, number(SAMPLE_COUNT.width))


# One register a line reads as the table that it is.
# fmt: off
COMMON = (
    Register("ID", 0x00, Access.STATUS, '"UPRA" in ASCII.', number(REGISTER_BITS), IDENTITY),
    Register("VERSION", 0x04, Access.STATUS, "Of this map. Later versions only add to it.",
             number(16), MAP_VERSION),
    Register("BUILD", 0x08, Access.STATUS, "What this core was built with.", (
        Field("MAX_READS", 0, READ_COUNT.width, "The largest value of `READS`."),
        Field("STATE_BYTES", 16, 8, "Bytes of state for each pixel."),
        Field("ESTIMATOR", 24, 4, ", ".join(f"{n} for `{name}`" for n, name in enumerate(ESTIMATORS)) + "."),
        Field("CALIBRATED", 28, 1, "It has the front end."),
        Field("COMPACT", 29, 1, "It has 64-bit states with an error-correcting code, and no `Q_MAX` test."),
        Field("NEIGHBOURS", 30, 1, "It has the neighbour stage."),
        Field("TRIPLE", 31, 1, "It is three copies, whose outputs are voted."),
    )),
    Register("CONTROL", 0x0C, Access.COMMAND, "Reads as 0.", bits(
        START="Latch the settings and begin an exposure.",
        ABORT="Fail the running exposure. It wins over `START`.",
    )),
    Register("STATUS", 0x10, Access.STATUS, "The latest exposure. At most one bit is set.", bits(
        BUSY="It is running, or has failed and still has bursts in flight.",
        DONE="It succeeded. Only then may its results be used.",
        FAILED="It failed, and the core has left the bus. `EVENTS` says why.",
    )),
    Register("EVENTS", 0x14, Access.STICKY, "What has happened since the host last cleared it.", _EVENTS),
    Register("IRQ_ENABLE", 0x18, Access.LIVE, "`irq` is high while any of these bits is set in `EVENTS`.",
             _EVENTS, sum(event.mask for event in _ENABLED if event not in FAULTS[-2:])),
    Register("READS_DONE", 0x1C, Access.STATUS, "Whole reads taken in the latest exposure.",
             number(READ_COUNT.width)),
    *(_flag_count(flag, 0x20 + 4 * n) for n, flag in enumerate(ESTIMATED)),
    Register("INPUT_PEAK", 0x2C, Access.STATUS,
             f"The input buffer's peak fill in the latest exposure, of {INPUT_DEPTH + 1} samples.",
             number(INPUT_DEPTH.bit_length())),
    _flag_count(Flag.UPSET, 0x34),
    Register("CORRECTED_COUNT", 0x38, Access.STATUS,
             "Pixels' states in which a compact build corrected a bit, in the latest exposure. "
             f"It stops at {2 ** (SAMPLE_COUNT.width - 1):,}.", number(SAMPLE_COUNT.width)),

    Register("PIXELS", 0x40, Access.SETTING, "Pixels in each detector, from 1.", number(PIXEL_COUNT.width)),
    Register("DETECTORS", 0x44, Access.SETTING, f"Detectors in the stream, 1 to {MOST_DETECTORS}.",
             number(MOST_DETECTORS.bit_length()), Settings.detectors),
    Register("READS", 0x48, Access.SETTING, "Reads in the exposure, skipped ones included.",
             number(READ_COUNT.width)),
    Register("SKIP", 0x4C, Access.SETTING, "Early reads left out of the fit. It must leave at least 2.",
             number(READ_COUNT.width), Settings.skip),
    Register("OPTIONS", 0x50, Access.SETTING, "Switches.", bits(
        INVERT=f"Ramps fall as charge builds up: fit {SAMPLE.max} minus the sample.",
        WINDOW="Keep the diagnostic window.",
        FREE_RUNNING="The source ignores `tready`: report `OVERRUN`.",
        CHECK_BITS="Put check bits in each result's last byte, which is otherwise 0.",
    )),
    Register("TIMEOUT", 0x54, Access.SETTING,
             "Clocks with no sample and no memory transfer that fail the exposure. 0 waits for ever.",
             number(REGISTER_BITS), 2**REGISTER_BITS - 1),
    *(Register(f"{name.upper()}_BASE", 0x58 + 4 * n, Access.SETTING,
               f"Byte address of the {name} buffer, a multiple of {BURST_BYTES}.", BASE)
      for n, name in enumerate(("state", "result", "window"))),
    Register("WINDOW_START", 0x64, Access.SETTING, "Index of the window's first pixel in each detector.",
             number(PIXEL_COUNT.width)),
    Register("WINDOW_STEP", 0x68, Access.SETTING, "Indices from one column to the next, from 1.",
             number(PIXEL_COUNT.width), 1),
    Register("WINDOW_STRIDE", 0x6C, Access.SETTING, "Indices from one row to the next: more than 31 steps.",
             number(PIXEL_COUNT.width)),
    *(Register(f"LIMITS{n}", 0x70 + 4 * n, Access.SETTING, f"Saturation levels of detector {n}, in DN.", (
        Q_MAX,
        Field("CEILING", 16, SAMPLE.width, "A sample at or above this, after any inversion, is saturated."),
    ), 2**REGISTER_BITS - 1) for n in range(MOST_DETECTORS)),
    Register("FLOOR", 0x90, Access.SETTING, "Where the converter clips, for all detectors.", (
        Field("LEVEL", 0, SAMPLE.width, "A fitted sample no higher, after any inversion, stops its pixel."),
        Field("ENABLE", 16, 1, "Test for it."),
    )),
)

# fmt: on

CONTROL, STATUS, EVENTS = (by_name(COMMON)[name] for name in ("CONTROL", "STATUS", "EVENTS"))

"""The register map. The decoder, the manual's page, the C header and the driver all come from it."""

import enum
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache

from amaranth import Cat, Const, Value
from amaranth.lib import data

from upramp_model import Build, Calibration, Settings
from upramp_model.calibration.formats import MOST_OUTPUTS, REFERENCE_LIMIT, ROW_GAIN, ROW_MEMORIES
from upramp_model.formats import ESTIMATED, SAMPLE, Fixed, Flag
from upramp_model.kalman.tables import ENTRY, MOST_BANKS
from upramp_model.parameters import (
    ESTIMATORS,
    MOST_DETECTORS,
    MOST_READS,
    PIXEL_COUNT,
    RATIO,
    THRESHOLD,
    VARIANCE_FLOOR,
)

from .axi import REGISTER_BITS
from .layout import ADDRESS_BITS, BURST_BYTES, BURST_OFFSET_BITS

IDENTITY = int.from_bytes(b"UPRA")
MAP_VERSION = 2
SAMPLE_COUNT = Fixed.holding(PIXEL_COUNT.max * MOST_DETECTORS)
READ_COUNT = Fixed.holding(MOST_READS)
INPUT_DEPTH = 2048
"""Samples that the input buffer's RAM holds."""


class Access(enum.Enum):
    STATUS = "read"
    COMMAND = "write"
    STICKY = "read, write 1 to clear"
    LIVE = "read, write"
    SETTING = "setting"
    PORT = "write; refused while busy"


@dataclass(frozen=True)
class Field:
    name: str
    bit: int
    width: int
    doc: str = ""

    @property
    def mask(self) -> int:
        return ((1 << self.width) - 1) << self.bit


@dataclass(frozen=True)
class Register:
    name: str
    offset: int
    access: Access
    doc: str
    fields: tuple[Field, ...]
    reset: int = 0
    fixed: int = 0
    """The bits of a setting that must have their reset value."""

    @property
    def mask(self) -> int:
        return sum(field.mask for field in self.fields)

    @property
    def plain(self) -> bool:
        """Whether it holds one number, and not named fields."""
        return not self.fields[0].name

    @property
    def shape(self) -> int | data.StructLayout:
        """Its fields side by side, without the reserved bits."""
        if self.plain:
            return self.fields[0].width
        return data.StructLayout({field.name.lower(): field.width for field in self.fields})

    def gather(self, word: Value | Const) -> Value:
        """A bus word without its reserved bits."""
        return Cat(word[field.bit : field.bit + field.width] for field in self.fields)

    def pack(self, **values: int) -> int:
        bits = {field.name: field.bit for field in self.fields}
        return sum(int(value) << bits[name] for name, value in values.items())

    def unpack(self, word: int) -> dict[str, int]:
        return {field.name: (word & field.mask) >> field.bit for field in self.fields}

    def raised(self, word: int) -> set[str]:
        """The names of the fields that are not zero."""
        return {name for name, value in self.unpack(word).items() if value}


def _number(width: int, bit: int = 0) -> tuple[Field, ...]:
    return (Field("", bit, width),)


def _bits(first: int = 0, /, **docs: str) -> tuple[Field, ...]:
    return tuple(Field(name, bit, 1, doc) for bit, (name, doc) in enumerate(docs.items(), first))


FAULTS = _bits(
    1,
    ABORTED="The host wrote `ABORT`.",
    BAD_SETTINGS="Impossible settings, incomplete tables, or bad parity in a setting, a table or a word.",
    SHORT_READ="`tlast` came before the last sample of a read.",
    LONG_READ="The last sample of a read had no `tlast`.",
    BAD_TUSER="`tuser` was missing from the first sample of a read, or set on another.",
    OVERRUN="With `FREE_RUNNING`, a sample came while the input buffer was full.",
    READ_ERROR="Memory answered a read with SLVERR or DECERR.",
    WRITE_ERROR="Memory answered a write with SLVERR or DECERR.",
    MEMORY_TIMEOUT="Nothing moved for `TIMEOUT` clocks, and memory owed an answer.",
    STREAM_TIMEOUT="Nothing moved for `TIMEOUT` clocks, and memory owed nothing.",
)
"""Events that fail the exposure."""

WARNINGS = _bits(
    16,
    STRAY_SAMPLE="A sample that belongs to no running exposure was dropped.",
    START_WHILE_BUSY="`START` was ignored.",
    BAD_ACCESS="A register access got SLVERR.",
)
"""Events that leave the exposure as it is."""

_DRAINED = _bits(19, DRAINED="A failed exposure has left the bus. It is raised only while it is enabled.")

_ENABLED = (*_bits(DONE="The exposure succeeded, and all its results are in memory."), *FAULTS, *WARNINGS)
_EVENTS = (*_ENABLED, *_DRAINED)

_BASE = _number(ADDRESS_BITS - BURST_OFFSET_BITS, BURST_OFFSET_BITS)
_Q_MAX = Field(
    "Q_MAX",
    0,
    SAMPLE.width,
    f"A sample more than this above the first fitted one is saturated. If compact, it must be {SAMPLE.max}.",
)


def _flag_count(flag: Flag, offset: int) -> Register:
    doc = f"Pixels flagged {flag.name} in the latest exposure."
    return Register(f"{flag.name}_COUNT", offset, Access.STATUS, doc, _number(SAMPLE_COUNT.width))


# One register a line reads as the table that it is.
# fmt: off
_COMMON = (
    Register("ID", 0x00, Access.STATUS, '"UPRA" in ASCII.', _number(REGISTER_BITS), IDENTITY),
    Register("VERSION", 0x04, Access.STATUS, "Of this map. Later versions only add to it.",
             _number(16), MAP_VERSION),
    Register("BUILD", 0x08, Access.STATUS, "What this core was built with.", (
        Field("MAX_READS", 0, READ_COUNT.width, "The largest value of `READS`."),
        Field("STATE_BYTES", 16, 8, "Bytes of state for each pixel."),
        Field("ESTIMATOR", 24, 4, ", ".join(f"{n} for `{name}`" for n, name in enumerate(ESTIMATORS)) + "."),
        Field("CALIBRATED", 28, 1, "It has the front end."),
        Field("COMPACT", 29, 1, "It has 64-bit states with an error-correcting code, and no `Q_MAX` test."),
    )),
    Register("CONTROL", 0x0C, Access.COMMAND, "Reads as 0.", _bits(
        START="Latch the settings and begin an exposure.",
        ABORT="Fail the running exposure. It wins over `START`.",
    )),
    Register("STATUS", 0x10, Access.STATUS, "The latest exposure. At most one bit is set.", _bits(
        BUSY="It is running, or has failed and still has bursts in flight.",
        DONE="It succeeded. Only then may its results be used.",
        FAILED="It failed, and the core has left the bus. `EVENTS` says why.",
    )),
    Register("EVENTS", 0x14, Access.STICKY, "What has happened since the host last cleared it.", _EVENTS),
    Register("IRQ_ENABLE", 0x18, Access.LIVE, "`irq` is high while any of these bits is set in `EVENTS`.",
             _EVENTS, sum(event.mask for event in _ENABLED)),
    Register("READS_DONE", 0x1C, Access.STATUS, "Whole reads taken in the latest exposure.",
             _number(READ_COUNT.width)),
    *(_flag_count(flag, 0x20 + 4 * n) for n, flag in enumerate(ESTIMATED)),
    Register("INPUT_PEAK", 0x2C, Access.STATUS,
             f"The input buffer's peak fill in the latest exposure, of {INPUT_DEPTH + 1} samples.",
             _number(INPUT_DEPTH.bit_length())),
    _flag_count(Flag.UPSET, 0x34),
    Register("CORRECTED_COUNT", 0x38, Access.STATUS,
             "Pixels' states in which a compact build corrected a bit, in the latest exposure. "
             f"It stops at {2 ** (SAMPLE_COUNT.width - 1):,}.", _number(SAMPLE_COUNT.width)),

    Register("PIXELS", 0x40, Access.SETTING, "Pixels in each detector, from 1.", _number(PIXEL_COUNT.width)),
    Register("DETECTORS", 0x44, Access.SETTING, f"Detectors in the stream, 1 to {MOST_DETECTORS}.",
             _number(MOST_DETECTORS.bit_length()), Settings.detectors),
    Register("READS", 0x48, Access.SETTING, "Reads in the exposure, skipped ones included.",
             _number(READ_COUNT.width)),
    Register("SKIP", 0x4C, Access.SETTING, "Early reads left out of the fit. It must leave at least 2.",
             _number(READ_COUNT.width), Settings.skip),
    Register("OPTIONS", 0x50, Access.SETTING, "Switches.", _bits(
        INVERT=f"Ramps fall as charge builds up: fit {SAMPLE.max} minus the sample.",
        WINDOW="Keep the diagnostic window.",
        FREE_RUNNING="The source ignores `tready`: report `OVERRUN`.",
    )),
    Register("TIMEOUT", 0x54, Access.SETTING,
             "Clocks with no sample and no memory transfer that fail the exposure. 0 waits for ever.",
             _number(REGISTER_BITS), 2**REGISTER_BITS - 1),
    *(Register(f"{name.upper()}_BASE", 0x58 + 4 * n, Access.SETTING,
               f"Byte address of the {name} buffer, a multiple of {BURST_BYTES}.", _BASE)
      for n, name in enumerate(("state", "result", "window"))),
    Register("WINDOW_START", 0x64, Access.SETTING, "Index of the window's first pixel in each detector.",
             _number(PIXEL_COUNT.width)),
    Register("WINDOW_STEP", 0x68, Access.SETTING, "Indices from one column to the next, from 1.",
             _number(PIXEL_COUNT.width), 1),
    Register("WINDOW_STRIDE", 0x6C, Access.SETTING, "Indices from one row to the next: more than 31 steps.",
             _number(PIXEL_COUNT.width)),
    *(Register(f"LIMITS{n}", 0x70 + 4 * n, Access.SETTING, f"Saturation levels of detector {n}, in DN.", (
        _Q_MAX,
        Field("CEILING", 16, SAMPLE.width, "A sample at or above this, after any inversion, is saturated."),
    ), 2**REGISTER_BITS - 1) for n in range(MOST_DETECTORS)),
    Register("FLOOR", 0x90, Access.SETTING, "Where the converter clips, for all detectors.", (
        Field("LEVEL", 0, SAMPLE.width, "A fitted sample no higher, after any inversion, stops its pixel."),
        Field("ENABLE", 16, 1, "Test for it."),
    )),
)

_CALIBRATED = (
    Register("CORRECTIONS", 0xC0, Access.SETTING, "With none on, the core acts as if uncalibrated.", _bits(
        OFFSET="Take off each output's offset, from its output references.",
        DRIFT="Take off each detector's drift, from its row references.",
        CEILING="Test each pixel against its own ceiling, as well as its detector's.",
        LINEARITY="Straighten each pixel's curve.",
        NOISE="Scale the transient test by each pixel's read variance.",
        MASK="Give bad pixels NONFUNC and no slope.",
    )),
    Register("CALIBRATION_BASE", 0xC4, Access.SETTING,
             f"Byte address of the calibration words, a multiple of {BURST_BYTES}.", _BASE),
    Register("OUTPUTS", 0xC8, Access.SETTING, f"Outputs of each detector, 1 to {MOST_OUTPUTS}.",
             _number(MOST_OUTPUTS.bit_length()), Calibration.outputs),
    Register("REFERENCE_LIMIT", 0xCC, Access.SETTING, "DN that a reference pixel may stray and be used.",
             _number(REFERENCE_LIMIT.width), Calibration.reference_limit),
    Register("ROW_FILTER", 0xD0, Access.SETTING, "How the drift follows the row references.", (
        Field("GAIN", 0, ROW_GAIN.width, f"The share of their level that it settles at, as {ROW_GAIN}."),
        Field("MEMORY", 8, (len(ROW_MEMORIES) - 1).bit_length(),
              f"From 0: each moves it by one part in {', '.join(map(str, ROW_MEMORIES))}."),
    ), ROW_GAIN.encode(Calibration.row_gain) | ROW_MEMORIES.index(Calibration.row_memory) << 8),
)

_OWN = {
    "sums": (
        Register("ARM", 0x80, Access.SETTING, "The first read, from 0, that is tested for transients.",
                 _number(READ_COUNT.width), Settings.arm),
        Register("T", 0x84, Access.SETTING, "The transient threshold `t`.",
                 _number(THRESHOLD.width), Settings.t),
        Register("RATIO_FLOOR", 0x88, Access.SETTING, f"The least value of `t / k`, as {RATIO}.",
                 _number(RATIO.width), RATIO.encode(Settings.ratio_floor)),
        Register("VARIANCE_FLOOR", 0x8C, Access.SETTING, f"The least variance in DN², as {VARIANCE_FLOOR}.",
                 _number(VARIANCE_FLOOR.width), VARIANCE_FLOOR.encode(Settings.variance_floor)),
        Register("RESTART", 0x94, Access.SETTING, "1 makes the test forget the skipped reads.", _number(1)),
    ),
    "kalman": (
        Register("TABLE_SHAPE", 0xA0, Access.PORT, "Discards the tables, and begins to load new ones.", (
            Field("AGES", 0, READ_COUNT.width, "Entries in a bank: from `READS - SKIP` to `MAX_READS`."),
            Field("BANKS", 16, MOST_BANKS.bit_length(), f"1 to {MOST_BANKS}."),
        )),
        Register("TABLE_DATA", 0xA4, Access.PORT,
                 "The next word. For each bank, for each age from 0: "
                 + ", ".join(f"`{name}` ({number})" for name, number in ENTRY.items()) + ".",
                 _number(REGISTER_BITS)),
    ),
}
# fmt: on


@cache
def register_map(build: Build) -> Mapping[str, Register]:
    registers = _COMMON + _OWN[build.estimator] + _CALIBRATED * build.calibrated
    fixed = _Q_MAX.mask * build.compact
    return {r.name: replace(r, fixed=fixed) if _Q_MAX in r.fields else r for r in registers}


def _layout(build: Build, access: Access) -> data.StructLayout:
    registers = register_map(build).values()
    return data.StructLayout({r.name.lower(): r.shape for r in registers if r.access is access})


def config_layout(build: Build) -> data.StructLayout:
    """The settings of the running exposure. Base addresses count bursts."""
    return _layout(build, Access.SETTING)


def port_layout(build: Build) -> data.StructLayout:
    """Writes to port registers, each for one clock."""
    ports = [r for r in register_map(build).values() if r.access is Access.PORT]
    return data.StructLayout(
        {r.name.lower(): data.StructLayout({"strobe": 1, "value": r.shape, "too_wide": 1}) for r in ports}
    )


def status_layout(build: Build) -> data.StructLayout:
    return _layout(build, Access.STATUS)


CONTROL, STATUS, EVENTS = (register_map(Build())[name] for name in ("CONTROL", "STATUS", "EVENTS"))


def calibrating(config: data.View) -> Value:
    """Whether the exposure fetches calibration words, as it does with any correction on."""
    return config.corrections.as_value().any() if "corrections" in config.shape().members else Const(0)

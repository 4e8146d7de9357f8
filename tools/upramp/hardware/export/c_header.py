"""The register map and the memory layout, for flight software."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from upramp_hdl import layout
from upramp_hdl.registers import EVENTS, IDENTITY, MAP_VERSION, Access, Register, register_map
from upramp_model import Build, Flag, Window
from upramp_model.formats import RESULT, SLOPE
from upramp_model.results import RESULT_CODE, RESULT_STAMP, lost_result

_ACCESSORS = """
/* On a big-endian host, read the buffers only through these. */
static inline uint32_t upramp_get_bytes(const volatile uint8_t *bytes, unsigned count)
{{
    uint32_t value = 0;
    while (count--)
        value = value << 8 | bytes[count];
    return value;
}}

static inline upramp_result upramp_get_result(const volatile void *buffer, size_t index)
{{
    const volatile uint8_t *bytes = (const volatile uint8_t *)buffer + {size} * index;
    upramp_result result;
{fields}    return result;
}}

/* Element `index` of the window, as an array of 16-bit numbers. Cast a level to int16_t. */
static inline uint16_t upramp_get_window(const volatile void *buffer, size_t index)
{{
    return (uint16_t)upramp_get_bytes((const volatile uint8_t *)buffer + 2 * index, 2);
}}"""

_MENDING = """
/* Checks a result that was written with OPTIONS.CHECK_BITS. Any other would look damaged.
   Returns 0 if it is sound, 1 if one flipped bit has now been mended in place, and -1 if it is lost. */
static inline int upramp_mend_result(void *buffer, size_t index)
{{
    /* What a flip of each bit does to the syndrome, and what each value of each half of a byte adds to it. */
    static const uint8_t columns[{bits}] = {{
{columns}
    }};
    static const uint8_t halves[{halves}][16] = {{
{sums}
    }};
    volatile uint8_t *bytes = (volatile uint8_t *)buffer + {size} * index;
    unsigned syndrome = {stamp}u, n;
    for (n = 0; n < {size}; n++) {{
        unsigned byte = bytes[n];
        syndrome ^= (unsigned)(halves[2 * n][byte & 15] ^ halves[2 * n + 1][byte >> 4]);
    }}
    if (!syndrome)
        return 0;
    for (n = 0; n < {bits}; n++)
        if (columns[n] == syndrome) {{
            bytes[n / 8] = (uint8_t)(bytes[n / 8] ^ 1u << n % 8);
            return 1;
        }}
    return -1;
}}

/* Puts a sound result in the place of one that is lost: no slope, no reads, UPSET and SUR_ERROR. */
static inline void upramp_lose_result(void *buffer, size_t index)
{{
    static const uint8_t lost[{size}] = {{{lost}}};
    unsigned n;
    for (n = 0; n < {size}; n++)
        ((volatile uint8_t *)buffer)[{size} * index + n] = lost[n];
}}"""

_EVENT_NAME = """
/* The name of one bit of EVENTS, or NULL. */
static inline const char *upramp_event_name(uint32_t event)
{{
    switch (event) {{
{cases}
    default: return NULL;
    }}
}}"""


def _define(name: str, value: str, doc: str = "") -> str:
    return f"#define {'UPRAMP_' + name:<44} {value}" + (f" /* {_plain(doc)} */" if doc else "")


def _plain(doc: str) -> str:
    return doc.replace("`", "").replace("²", "^2")


def _register(register: Register) -> Iterator[str]:
    yield f"\n/* {register.name} ({register.access.value}). {_plain(register.doc)} */"
    yield _define(f"REG_{register.name}", f"0x{register.offset:03X}u")
    if register.access is Access.SETTING:
        yield _define(f"{register.name}_RESET", f"0x{register.reset:08X}u")
    for field in register.fields:
        name = f"{register.name}_{field.name}".rstrip("_")
        if field.width == 1:
            yield _define(name, f"0x{field.mask:08X}u", field.doc if register.name != "IRQ_ENABLE" else "")
            continue
        yield _define(f"{name}_MASK", f"0x{field.mask:08X}u", field.doc)
        if field.name:
            yield _define(f"{name}_SHIFT", str(field.bit))


def _memory() -> Iterator[str]:
    yield "\n/* Memory. All of it is little-endian. */"
    yield _define("BUFFER_ALIGNMENT", f"{layout.BURST_BYTES}u", "bytes")
    yield _define("PIXEL_GROUP", f"{layout.GROUP}u", "buffers hold a whole number of groups")
    yield _define("WINDOW_ROWS", f"{Window.ROWS}u")
    yield _define("WINDOW_COLUMNS", f"{Window.COLUMNS}u")
    yield _define("SLOPE_FRACTION_BITS", str(SLOPE.fraction))
    yield from (_define(f"FLAG_{flag.name}", f"0x{flag.value:02X}u") for flag in Flag)
    yield "\n/* The result of pixel p of detector d is element p * DETECTORS + d. */\ntypedef struct {"
    yield from (f"    {RESULT[name].name}_t {name};" for name in RESULT.names or ())
    yield "} upramp_result;"
    yield _accessors()
    yield _mending()


def _accessors() -> str:
    """They go byte by byte, so they are right on a host of either byte order and at any alignment."""
    fields = []
    for name, (kind, offset, *_) in (RESULT.fields or {}).items():
        value = f"upramp_get_bytes(bytes + {offset}, {kind.itemsize})"
        fields.append(f"    result.{name} = ({kind.name}_t){value};\n")
    return _ACCESSORS.format(size=RESULT.itemsize, fields="".join(fields))


def _bytes(values: Iterable[int]) -> str:
    return ", ".join(f"0x{value:02X}" for value in values)


def _mending() -> str:
    """The code is linear, so a word's syndrome is the stamp and those of its parts, XORed together."""
    bits = RESULT_CODE.word_bits
    columns = [RESULT_CODE.syndrome(1 << bit, 0) for bit in range(bits)]
    sums = [[RESULT_CODE.syndrome(half << low, 0) for half in range(16)] for low in range(0, bits, 4)]
    return _MENDING.format(
        size=RESULT.itemsize,
        bits=bits,
        stamp=RESULT_STAMP,
        columns="\n".join(f"        {_bytes(columns[low : low + 16])}," for low in range(0, bits, 16)),
        halves=len(sums),
        sums="\n".join(f"        {{{_bytes(row)}}}," for row in sums),
        lost=_bytes(lost_result().tobytes()),
    )


def _event_name() -> str:
    cases = (f'    case UPRAMP_EVENTS_{event.name}: return "{event.name}";' for event in EVENTS.fields)
    return _EVENT_NAME.format(cases="\n".join(cases))


def c_header(build: Build) -> str:
    """It has the registers of a triple build in any case, so that one program can drive either core."""
    registers = register_map(replace(build, triple=True))
    more = " and the front end" * build.calibrated + " and the neighbour stage" * build.neighbours
    lines = [
        f"/* The registers of upramp_core with the {build.method} estimator{more}. Written by upramp. */",
        "/* SPDX-License-Identifier: MIT */",
        "#ifndef UPRAMP_REGS_H\n#define UPRAMP_REGS_H\n\n#include <stddef.h>\n#include <stdint.h>\n",
        _define("ID_VALUE", f"0x{IDENTITY:08X}u"),
        _define("VERSION_VALUE", f"{MAP_VERSION}u"),
        *(line for register in registers.values() for line in _register(register)),
        _event_name(),
        *_memory(),
        "\n#endif",
    ]
    return "\n".join(lines) + "\n"

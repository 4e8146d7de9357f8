"""The two structures that Python and the C++ harness share. The C++ header is written from them."""

import ctypes
import enum


class Channel(enum.IntFlag):
    """The memory's five channels."""

    AW = enum.auto()
    W = enum.auto()
    B = enum.auto()
    AR = enum.auto()
    R = enum.auto()


def _counters(*names: str) -> list[tuple[str, type]]:
    return [(name, ctypes.c_uint64) for name in names]


class Knobs(ctypes.Structure):
    """How the world treats the core. They may change between any two clocks."""

    _fields_ = _counters(
        "ddr",  # 1 for the DDR's timing, 0 for memory that answers at once
        "stalled",  # Channel bits that stall at random
        "stall_chance",  # in 256ths, for each clock
        "frozen",  # Channel bits that never move
        "gap_chance",  # of the source leaving a clock idle, in 256ths
        "pace",  # samples in 2**32 clocks from a source that ignores tready; 0 for one that waits
        "read_error_at",  # the read beat to refuse, as `read_beats` counts them from 1
        "write_error_at",  # the write burst to refuse, as `write_bursts` counts them from 1
        "error_response",
    )


class Counts(ctypes.Structure):
    """What has happened since the harness was made."""

    _fields_ = _counters(
        "cycles",
        "samples_left",
        "samples_lost",
        "read_beats",
        "write_bursts",
        "bytes_moved",
        "bursts_in_flight",
        "ddr_bursts",
        "ddr_row_hits",  # bursts that found their row open
        "ddr_clocks",
        "ddr_data_clocks",
        "irq",
    )


def header() -> str:
    lines = ["#pragma once", "#include <cstdint>"]
    lines.append(f"enum Channel {{ {', '.join(f'{bit.name} = {bit.value}' for bit in Channel)} }};")
    for struct in (Knobs, Counts):
        members = " ".join(f"uint64_t {field[0]};" for field in struct._fields_)
        lines.append(f"struct {struct.__name__} {{ {members} }};")
    return "\n".join(lines) + "\n"

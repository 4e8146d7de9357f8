"""The register map. The decoder, the manual's page, the C header and the driver all come from it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

from amaranth.lib import data

from upramp_model import Build

from .common_registers import (
    COMMON,
    CONTROL,
    EVENTS,
    FAULTS,
    IDENTITY,
    INPUT_DEPTH,
    MAP_VERSION,
    Q_MAX,
    STATUS,
)
from .fields import Access, Field, Register, by_name, settings_layout
from .stages import stage_types
from .triple.registers import REGISTERS as TRIPLE_REGISTERS

__all__ = [
    "CONTROL",
    "EVENTS",
    "FAULTS",
    "IDENTITY",
    "INPUT_DEPTH",
    "MAP_VERSION",
    "STATUS",
    "Access",
    "Field",
    "Register",
    "config_layout",
    "register_map",
]


@cache
def register_map(build: Build) -> Mapping[str, Register]:
    own = [register for stage in stage_types(build) for register in stage.registers]
    own += TRIPLE_REGISTERS * build.triple
    fixed = Q_MAX.mask * build.compact
    common = [replace(r, fixed=fixed) if Q_MAX in r.fields else r for r in COMMON]
    return by_name(common + sorted(own, key=lambda register: register.offset))


def config_layout(build: Build) -> data.StructLayout:
    """Every setting of the running exposure."""
    return settings_layout(register_map(build).values())

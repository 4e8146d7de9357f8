"""Prints docs/integrating/registers.md: `python -m docs.generators.registers`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from upramp_hdl.registers import Field, Register, register_map
from upramp_model import Build
from upramp_model.parameters import ESTIMATORS

_INTRODUCTION = """\
# Registers

<!-- Generated from hdl/upramp_hdl/registers.py by `make docs`. -->

Registers are 32 bits wide, and are read and written as whole words. Bits not listed read as 0.
A *setting* is read and written at any time, and takes effect at `START`. One with an unlisted bit set makes
`START` fail with `BAD_SETTINGS`. [Integration](integration.md) gives the order in which to use them.
"""


def _bits(field: Field) -> str:
    return str(field.bit) if field.width == 1 else f"{field.bit + field.width - 1}:{field.bit}"


def _summary(registers: list[Register]) -> Iterator[str]:
    yield "| offset | name | bits | access | reset | meaning |\n|---|---|---|---|---|---|"
    for register in registers:
        bits = _bits(register.fields[0]) if register.plain else "fields"
        reset = "by build" if register.name == "BUILD" else f"{register.reset:#x}"
        cells = (
            f"0x{register.offset:02X}",
            f"`{register.name}`",
            bits,
            register.access.value,
            reset,
            register.doc,
        )
        yield f"| {' | '.join(cells)} |"


def _fields(registers: list[Register]) -> Iterator[str]:
    sharing: dict[tuple[Field, ...], list[str]] = {}
    for register in registers:
        if not register.plain:
            sharing.setdefault(register.fields, []).append(register.name)
    for fields, names in sharing.items():
        yield f"\n### {', '.join(names)}\n\n| bits | field | meaning |\n|---|---|---|"
        yield from (f"| {_bits(field)} | `{field.name}` | {field.doc} |" for field in fields)


def _additions() -> Iterator[tuple[str, list[Register]]]:
    """For each switch of a build, the registers that it adds."""
    plain = Build(estimator="kalman")
    for name in (name for name, value in vars(plain).items() if value is False):
        switch: dict[str, Any] = {name: True}
        every = register_map(replace(plain, **switch)).values()
        if registers := [register for register in every if register.name not in register_map(plain)]:
            yield f"Builds with `--{name.replace('_', '-')}`", registers


def register_page() -> str:
    maps = {estimator: list(register_map(Build(estimator=estimator)).values()) for estimator in ESTIMATORS}
    common = [register for register in maps[ESTIMATORS[0]] if all(register in own for own in maps.values())]
    sections = {"Every build": common}
    sections |= {f"`{name}` builds": [r for r in own if r not in common] for name, own in maps.items()}
    sections |= _additions()
    lines = [_INTRODUCTION.rstrip()]
    for title, registers in sections.items():
        lines += [f"\n## {title}\n", *_summary(registers), *_fields(registers)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(register_page(), end="")

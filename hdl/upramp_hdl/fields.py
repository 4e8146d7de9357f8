"""What a register is, and the layouts that a list of registers gives."""

import enum
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Const, Value
from amaranth.lib import data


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
        places = {field.name: field.bit for field in self.fields}
        return sum(int(value) << places[name] for name, value in values.items())

    def unpack(self, word: int) -> dict[str, int]:
        return {field.name: (word & field.mask) >> field.bit for field in self.fields}

    def raised(self, word: int) -> set[str]:
        """The names of the fields that are not zero."""
        return {name for name, value in self.unpack(word).items() if value}


def number(width: int, bit: int = 0) -> tuple[Field, ...]:
    return (Field("", bit, width),)


def bits(first: int = 0, /, **docs: str) -> tuple[Field, ...]:
    return tuple(Field(name, bit, 1, doc) for bit, (name, doc) in enumerate(docs.items(), first))


def by_name(registers: Iterable[Register]) -> dict[str, Register]:
    return {register.name: register for register in registers}


def layout_of(registers: Iterable[Register], access: Access) -> data.StructLayout:
    return data.StructLayout({r.name.lower(): r.shape for r in registers if r.access is access})


def settings_layout(registers: Iterable[Register]) -> data.StructLayout:
    """The settings of the running exposure. Base addresses count bursts."""
    return layout_of(registers, Access.SETTING)


def port_layout(registers: Iterable[Register]) -> data.StructLayout:
    """Writes to port registers. A `strobe` lasts a clock, and its `value` is there a clock before too."""
    ports = [r for r in registers if r.access is Access.PORT]
    return data.StructLayout(
        {r.name.lower(): data.StructLayout({"strobe": 1, "value": r.shape, "too_wide": 1}) for r in ports}
    )


def pass_settings(every: data.View, some: data.View) -> Iterator[Any]:
    """The assignments that give a block those of the registers that it knows."""
    return (some[name].eq(every[name]) for name, _ in some.shape())

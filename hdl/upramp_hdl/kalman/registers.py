"""The registers through which the host loads the `kalman` tables."""

from upramp_model.kalman.tables import ENTRY, MOST_BANKS, Tables

from ..axi import REGISTER_BITS
from ..common_registers import READ_COUNT
from ..fields import Access, Field, Register, by_name, number

# fmt: off
REGISTERS = (
    Register("TABLE_SHAPE", 0xA0, Access.PORT, "Discards the tables, and begins to load new ones.", (
        Field("AGES", 0, READ_COUNT.width, "Entries in a bank: from `READS - SKIP` to `MAX_READS`."),
        Field("BANKS", 16, MOST_BANKS.bit_length(), f"1 to {MOST_BANKS}."),
    )),
    Register("TABLE_DATA", 0xA4, Access.PORT,
             "The next word. For each bank, for each age from 0: "
             + ", ".join(f"`{name}` ({form})" for name, form in ENTRY.items()) + ".",
             number(REGISTER_BITS)),
)
# fmt: on


def encode_tables(tables: Tables | None) -> list[tuple[str, int]]:
    """The writes that load the tables, in order."""
    if tables is None:
        return []
    size = by_name(REGISTERS)["TABLE_SHAPE"].pack(AGES=tables.ages, BANKS=tables.banks)
    return [("TABLE_SHAPE", size), *(("TABLE_DATA", code) for code in tables.codes.ravel().tolist())]

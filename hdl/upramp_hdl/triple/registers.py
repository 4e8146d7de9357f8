"""The registers that only a triple build has."""

from ..axi import REGISTER_BITS
from ..fields import Access, Register, number

COPIES = 3

# fmt: off
REGISTERS = (
    Register("STRAYED", 0x30, Access.STATUS,
             "Bit `n` is set if copy `n` has disagreed with the other two. It has no vote until `REJOIN`.",
             number(COPIES)),
    Register("REJOIN", 0xF0, Access.PORT,
             "Any write resets all three copies, as `aresetn` would. Then load tables and settings again.",
             number(REGISTER_BITS)),
)
# fmt: on

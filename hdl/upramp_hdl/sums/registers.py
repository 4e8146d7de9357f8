"""The registers of the `sums` transient test."""

from upramp_model import Settings
from upramp_model.parameters import RATIO, THRESHOLD, VARIANCE_FLOOR

from ..common_registers import READ_COUNT
from ..fields import Access, Register, number

# fmt: off
REGISTERS = (
    Register("ARM", 0x80, Access.SETTING, "The first read, from 0, that is tested for transients.",
             number(READ_COUNT.width), Settings.arm),
    Register("T", 0x84, Access.SETTING, "The transient threshold `t`.",
             number(THRESHOLD.width), Settings.t),
    Register("RATIO_FLOOR", 0x88, Access.SETTING, f"The least value of `t / k`, as {RATIO}.",
             number(RATIO.width), RATIO.encode(Settings.ratio_floor)),
    Register("VARIANCE_FLOOR", 0x8C, Access.SETTING, f"The least variance in DN², as {VARIANCE_FLOOR}.",
             number(VARIANCE_FLOOR.width), VARIANCE_FLOOR.encode(Settings.variance_floor)),
    Register("RESTART", 0x94, Access.SETTING, "1 makes the test forget the skipped reads.", number(1)),
)
# fmt: on


def encode(settings: Settings) -> dict[str, int]:
    return {
        "ARM": settings.arm,
        "T": settings.t,
        "RATIO_FLOOR": RATIO.encode(settings.ratio_floor),
        "VARIANCE_FLOOR": VARIANCE_FLOOR.encode(settings.variance_floor),
        "RESTART": settings.restart,
    }

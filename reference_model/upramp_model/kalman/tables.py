"""The tables that the host loads: what an entry holds, and in what formats."""

from dataclasses import dataclass

import numpy as np

from ..errors import SettingError
from ..formats import SAMPLE, Fixed, Integers

MOST_BANKS = 8

RATE = Fixed(SAMPLE.width + 4, 4)
"""`max(slope, 0)` in DN per read, as the test and the choice of bank see it."""

ENTRY = {
    # The gains are at most 1. They fall as 4 / age and 6 / age^2, and these bits last to 4,095 reads.
    "level_gain": Fixed(17, 16),
    "slope_gain": Fixed(25, 24),
    # An innovation is a hit if its square passes `read_limit + photon_limit * rate`, in DN^2.
    # No square passes the largest `read_limit`, which so turns the test off.
    "read_limit": Fixed(2 * SAMPLE.width),
    "photon_limit": Fixed(32, 8),
    # A pixel whose rate is above this moves up a bank.
    "promotion": RATE,
}
"""The fields of an entry, in the order that they are loaded."""


@dataclass(frozen=True, eq=False)
class Tables:
    """`codes[bank, age]` is the entry for a pixel that has used `age` reads."""

    codes: Integers

    def __post_init__(self) -> None:
        codes = np.array(self.codes)
        if codes.ndim != 3 or codes.shape[2] != len(ENTRY) or not 1 <= len(codes) <= MOST_BANKS:
            raise SettingError(
                f"tables must have shape (1 to {MOST_BANKS}, ages, {len(ENTRY)}), not {codes.shape}"
            )
        if codes.dtype.kind not in "iu" or ((codes < 0) | (codes > [f.max for f in ENTRY.values()])).any():
            raise SettingError("each field of a table must be a whole number that fits its format")
        codes = codes.astype(np.int64)
        codes.flags.writeable = False
        object.__setattr__(self, "codes", codes)

    @property
    def banks(self) -> int:
        return self.codes.shape[0]

    @property
    def ages(self) -> int:
        return self.codes.shape[1]

"""Finds a flipped bit in registers that should hold still."""

from amaranth import Cat, Module, Signal, Value

_GROUP = 36
"""Bits whose parity takes two levels of 6-input LUTs."""

LATENCY = 3
"""Clocks from a flip to its report."""


def sentry(m: Module, value: Value, steady: Value) -> Signal:
    """High for a clock if the parity of `value` changes while it has been `steady` for some clocks."""
    groups = [value[start : start + _GROUP].xor() for start in range(0, len(value), _GROUP)]
    parities = Signal(len(groups), reset_less=True)
    parity = Signal(2, reset_less=True)
    flipped, watching = Signal(), Signal(LATENCY)
    m.d.sync += [
        parities.eq(Cat(groups)),
        parity.eq(Cat(parities.xor(), parity[0])),
        watching.eq(Cat(steady, watching) & steady.replicate(LATENCY)),
        flipped.eq(steady & watching[-1] & parity.xor()),
    ]
    return flipped

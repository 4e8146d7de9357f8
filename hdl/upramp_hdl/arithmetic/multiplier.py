"""A wide multiplier made of registered partial products."""

from amaranth import Cat, Shape, Value

from ..pipeline import Block, Pipeline

LIMB = 17
"""Unsigned bits that one DSP block takes on both the Virtex-5 and the ECP5. A sign bit is free."""


def _limbs(value: Value) -> list[Value]:
    """Least significant first. Only the last carries the sign."""
    signed = value.shape().signed
    *lows, top = range(0, len(value) - signed, LIMB)
    return [*(value[low : low + LIMB] for low in lows), value.shift_right(top)]


def _add_limbs(terms: list[Value]) -> Value:
    """`sum(term << LIMB * n)`, without adding the low bits that nothing overlaps."""
    low, *rest = terms
    if not rest:
        return low
    high = low.shift_right(LIMB) + _add_limbs(rest)
    whole = Cat(low[:LIMB], high)
    return whole.as_signed() if high.shape().signed else whole


class Multiplier(Block):
    """`product = a * b`, exactly. `name` renames the output. Feed it straight from registers."""

    def __init__(self, a: Shape, b: Shape, *, name: str = "product") -> None:
        self._name = name
        super().__init__({"a": a, "b": b}, {name: Shape(a.width + b.width, a.signed or b.signed)})

    def describe(self, p: Pipeline) -> None:
        a, b = _limbs(p.a), _limbs(p.b)
        rows = {f"row{y}": [f"part{x}{y}" for x in range(len(a))] for y in range(len(b))}
        p.step(**{f"part{x}{y}": a[x] * b[y] for x in range(len(a)) for y in range(len(b))})
        # A second register lets the first sit beside its DSP block, which may be far from the adders.
        p.step()
        self._add(p, rows)
        self._add(p, {self._name: list(rows)})

    @staticmethod
    def _add(p: Pipeline, sums: dict[str, list[str]]) -> None:
        values = {name: _add_limbs([getattr(p, term) for term in terms]) for name, terms in sums.items()}
        if any(len(terms) > 1 for terms in sums.values()):
            p.step(**values)
        else:
            p.let(**values)

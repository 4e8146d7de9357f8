"""Votes on the outputs of three copies, and compares them. It holds no state."""

from collections.abc import Iterator
from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .registers import COPIES

_CHANNELS = {"m_axi": ("aw", "w", "ar"), "s_axi": ("b", "r")}
"""Those on which the core sends. Their payloads count only while they are valid."""

DIFFERENCES = data.ArrayLayout(1 + sum(map(len, _CHANNELS.values())), COPIES)
"""Element `n` compares the two copies other than `n`. It has a bit for each channel, and one for the rest."""


def majority(a: Value, b: Value, c: Value) -> Value:
    return (a & b) | (a & c) | (b & c)


def ports(
    signature: wiring.Signature, block: Any, flow: wiring.Flow
) -> Iterator[tuple[tuple[Any, ...], Value]]:
    """The path and the signal of each port of `block` that `signature` gives that direction."""
    return (
        (path, Value.cast(port)) for path, member, port in signature.flatten(block) if member.flow == flow
    )


class Voter(wiring.Component):
    """A copy that has `strayed` counts as zeros, so the other two must then agree for an output to be high.

    It follows that a second fault can raise no `valid` and no `DONE` by itself.
    """

    def __init__(self, core: wiring.Signature) -> None:
        self.outputs = only_out = _only_outputs(core)
        super().__init__(
            {
                "copies": In(only_out).array(COPIES),
                "reports": In(COPIES).array(COPIES),  # each copy's own idea of who has strayed
                "voted": Out(only_out),
                "differences": Out(DIFFERENCES),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        strayed = majority(*self.reports)
        each = [dict(ports(self.outputs, copy, Out)) for copy in self.copies]
        for path, port in ports(self.outputs, self.voted, Out):
            m.d.comb += port.eq(
                majority(*(Mux(out, 0, copy[path]) for out, copy in zip(strayed, each, strict=True)))
            )
        for n in range(COPIES):
            a, b = (_compared(copy) for other, copy in enumerate(each) if other != n)
            m.d.comb += self.differences[n].eq(
                Cat(valid & (x != y) for (valid, x), (_, y) in zip(a, b, strict=True))
            )
        return m


def _only_outputs(signature: wiring.Signature) -> wiring.Signature:
    members = {}
    for name, member in signature.members.items():
        if member.is_signature:
            members[name] = Out(_only_outputs(member.signature))
        elif member.flow == Out:
            members[name] = member
    return wiring.Signature(members)


def _compared(outputs: dict[tuple[Any, ...], Value]) -> list[tuple[Value | int, Value]]:
    """One copy's outputs in groups, each with when it counts. A difference in a `valid` shows in the last."""
    rest, groups = dict(outputs), list[tuple[Value | int, Value]]()
    for bus, prefix in ((bus, prefix) for bus, prefixes in _CHANNELS.items() for prefix in prefixes):
        names = [path for path in rest if path[0] == bus and path[1].startswith(prefix)]
        payload = [rest.pop(path) for path in names if not path[1].endswith(("valid", "ready"))]
        groups.append((outputs[bus, f"{prefix}valid"], Cat(payload)))
    return [*groups, (1, Cat(rest.values()))]

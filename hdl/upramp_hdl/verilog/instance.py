"""Stands in for a block whose Verilog is written apart."""

from collections.abc import Mapping

from amaranth import ClockSignal, Instance, ResetSignal, Value
from amaranth.lib import wiring


class Exported(wiring.Component):
    """An instance of `module`, which `convert` made of a block with this signature.

    If it is `clocked`, it also has the `clk` and `rst` of the domain that it is in.
    """

    def __init__(
        self,
        signature: wiring.Signature,
        module: str,
        *,
        clocked: bool = False,
        attributes: Mapping[str, str | int] = {},
    ) -> None:
        self._module, self._clocked, self._attributes = module, clocked, attributes
        super().__init__(signature)

    def elaborate(self, platform: object) -> Instance:
        ports = [
            ("i" if member.flow == wiring.In else "o", "_".join(map(str, path)), Value.cast(port))
            for path, member, port in self.signature.flatten(self)
        ]
        ports += [("i", "clk", ClockSignal()), ("i", "rst", ResetSignal())] * self._clocked
        return Instance(self._module, *ports, *(("a", *attribute) for attribute in self._attributes.items()))

"""The RAM that all of the core's storage is made of."""

from amaranth import Const, Module, Shape, Signal, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from upramp_model.codes import Code

from .codes import seal, syndrome

_COVERED = 18
"""The most bits that share a parity bit, which keeps its logic shallow."""


def _stamp(code: Code) -> int:
    """So that a row of zeros is damaged."""
    return 1 << code.check_bits - 1


class Ram(wiring.Component):
    """One write port and one read port. A row must be written before it is used, and not read meanwhile.

    `data` follows `read_address` by `latency` clocks: 0 needs LUT RAM, 1 suits block RAM, and 2 adds a
    register that hides how slow a block RAM's output is. With 1, `data` holds while `read` is low.
    If the RAM is `checked`, each row has parity, and `damaged` follows by a clock any `data` that is `used`.
    With `block`, it asks for block RAM although it is small, which spares LUTs.
    """

    def __init__(
        self, shape: ShapeLike, depth: int, *, latency: int = 1, checked: bool = False, block: bool = False
    ) -> None:
        self.depth, self.latency, width = depth, latency, Shape.cast(shape).width
        self._code = Code.parity(width, -(-width // _COVERED)) if checked else None
        style = {"ram_style": "block"} if block else {}
        self._rows = memory.Memory(shape=len(self.stored(Const(0, width))), depth=depth, init=[], attrs=style)
        self._writer = self._rows.write_port()
        self.reader = self._rows.read_port(domain="sync" if latency else "comb")
        super().__init__(
            {
                "write": In(1),
                "write_address": In(range(depth)),
                "write_data": In(shape),
                "read": In(1, init=1),
                "read_address": In(range(depth)),
                "data": Out(shape),
                "used": In(1, init=1),
                "damaged": Out(1),
            }
        )

    def stored(self, data: Value) -> Value:
        """The row that holds `data`."""
        return seal(self._code, data, _stamp(self._code))[: self._code.word_bits] if self._code else data

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.rows = self._rows
        word = self.reader.data
        m.d.comb += [
            self._writer.en.eq(self.write),
            self._writer.addr.eq(self.write_address),
            self._writer.data.eq(self.stored(Value.cast(self.write_data))),
            self.reader.addr.eq(self.read_address),
        ]
        if self.latency:
            m.d.comb += self.reader.en.eq(self.read)
        if self.latency == 2:
            word = Signal(len(word), name="word", reset_less=True)
            m.d.sync += word.eq(self.reader.data)
        m.d.comb += self.data.eq(word)
        if self._code:
            m.d.sync += self.damaged.eq(self.used & syndrome(self._code, word, _stamp(self._code)).any())
        return m

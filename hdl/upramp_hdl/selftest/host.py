"""Stands in for flight software: a fixed list of register accesses."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .. import axi
from ..arithmetic.operators import lookup


class Transfer(NamedTuple):
    offset: int
    value: int


_ACCESS = data.StructLayout({"offset": axi.REGISTER_ADDRESS_BITS, "value": axi.REGISTER_BITS})


class Host(wiring.Component):
    """Makes the `writes` and raises `started`. After `irq` it makes the `checks`, and raises `done`.

    A check reads a register and expects a value. `wrong` pulses at another value, or at an error response.
    """

    def __init__(self, *, writes: Sequence[Transfer], checks: Sequence[Transfer]) -> None:
        self._writes = len(writes)
        self._script = [_ACCESS.const(access._asdict()).as_bits() for access in (*writes, *checks)]
        super().__init__(
            {"bus": Out(axi.LITE), "irq": In(1), "started": Out(1), "done": Out(1), "wrong": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus, access = self.bus, Signal(_ACCESS)
        step = Signal(range(len(self._script) + 1))
        m.d.sync += access.eq(lookup(step, self._script))
        m.d.comb += [
            bus.awaddr.eq(access.offset),
            bus.araddr.eq(access.offset),
            bus.wdata.eq(access.value),
            bus.wstrb.eq(-1),
            bus.bready.eq(1),
            bus.rready.eq(1),
        ]
        for channel in ("aw", "w", "ar"):
            with m.If(getattr(bus, f"{channel}ready")):
                m.d.sync += getattr(bus, f"{channel}valid").eq(0)
        m.d.sync += self.wrong.eq(
            (bus.bvalid & (bus.bresp != axi.OKAY))
            | (bus.rvalid & ((bus.rresp != axi.OKAY) | (bus.rdata != access.value)))
        )

        waiting = Signal()
        with m.If(waiting):
            with m.If(bus.bvalid | bus.rvalid):
                m.d.sync += [waiting.eq(0), step.eq(step + 1)]
        with m.Elif(step < self._writes):
            m.d.sync += [waiting.eq(1), bus.awvalid.eq(1), bus.wvalid.eq(1)]
        with m.Elif(step < len(self._script)):
            m.d.sync += [self.started.eq(1), waiting.eq(self.irq), bus.arvalid.eq(self.irq)]
        with m.Else():
            m.d.sync += self.done.eq(1)
        return m

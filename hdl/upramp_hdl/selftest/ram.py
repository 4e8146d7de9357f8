"""Block RAM behind AXI4."""

from collections.abc import Sequence

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from .. import axi
from ..arithmetic.operators import lookup
from ..storage.ram import Ram


class AxiRam(wiring.Component):
    """Serves one burst each way at a time, of whole words at rising addresses, as the core sends them.

    After reset it first fills itself with `contents`, one word a clock.
    While no read burst is under way, `peeked` is the word that `peek` named a clock ago.
    """

    def __init__(self, *, width: int, contents: Sequence[int]) -> None:
        self._width, self._contents, depth = width, contents, len(contents)
        super().__init__(
            {"bus": In(axi.master_signature(width)), "peek": In(range(depth)), "peeked": Out(width)}
        )

    def _word(self, address: Value) -> Value:
        return address[exact_log2(self._width // 8) :]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.ram = ram = Ram(self._width, len(self._contents))
        self._read(m, ram, self._write(m, ram))
        return m

    def _write(self, m: Module, ram: Ram) -> Value:
        """Returns whether the RAM is filled."""
        bus, filled = self.bus, Signal()
        m.d.comb += [
            bus.awready.eq(filled & ~bus.wready & ~bus.bvalid),
            ram.write.eq(~filled | (bus.wvalid & bus.wready)),
            ram.write_data.eq(Mux(filled, bus.wdata, lookup(ram.write_address, self._contents))),
        ]
        with m.If(bus.awvalid & bus.awready):
            m.d.sync += [ram.write_address.eq(self._word(bus.awaddr)), bus.bid.eq(bus.awid), bus.wready.eq(1)]
        with m.If(bus.bready):
            m.d.sync += bus.bvalid.eq(0)
        with m.If(~filled):
            m.d.sync += [
                ram.write_address.eq(ram.write_address + 1),
                filled.eq(ram.write_address == len(self._contents) - 1),
            ]
        with m.Elif(ram.write):
            m.d.sync += [
                ram.write_address.eq(ram.write_address + 1),
                bus.wready.eq(~bus.wlast),
                bus.bvalid.eq(bus.wlast),
            ]
        return filled

    def _read(self, m: Module, ram: Ram, filled: Value) -> None:
        bus = self.bus
        busy, address, left = Signal(), Signal.like(ram.read_address), Signal.like(bus.arlen)
        m.d.comb += [
            bus.arready.eq(filled & ~busy & ~bus.rvalid),
            ram.read.eq(~bus.rvalid | bus.rready),
            ram.read_address.eq(Mux(busy, address, self.peek)),
            bus.rdata.eq(ram.data),
            self.peeked.eq(ram.data),
        ]
        with m.If(ram.read):
            m.d.sync += [bus.rvalid.eq(busy), bus.rlast.eq(left == 0)]
            with m.If(busy):
                m.d.sync += [address.eq(address + 1), left.eq(left - 1), busy.eq(left != 0)]
        with m.If(bus.arvalid & bus.arready):
            m.d.sync += [
                busy.eq(1),
                address.eq(self._word(bus.araddr)),
                left.eq(bus.arlen),
                bus.rid.eq(bus.arid),
            ]

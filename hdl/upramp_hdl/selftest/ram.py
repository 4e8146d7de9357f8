"""Block RAM behind AXI4."""

from collections.abc import Sequence

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from .. import axi
from ..arithmetic.operators import lookup


class Ram(wiring.Component):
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
        m.submodules.storage = storage = memory.Memory(shape=self._width, depth=len(self._contents), init=[])
        self._read(m, storage.read_port(), self._write(m, storage.write_port()))
        return m

    def _write(self, m: Module, port: memory.WritePort) -> Value:
        """Returns whether the RAM is filled."""
        bus, filled = self.bus, Signal()
        m.d.comb += [
            bus.awready.eq(filled & ~bus.wready & ~bus.bvalid),
            port.en.eq(~filled | (bus.wvalid & bus.wready)),
            port.data.eq(Mux(filled, bus.wdata, lookup(port.addr, self._contents))),
        ]
        with m.If(bus.awvalid & bus.awready):
            m.d.sync += [port.addr.eq(self._word(bus.awaddr)), bus.bid.eq(bus.awid), bus.wready.eq(1)]
        with m.If(bus.bready):
            m.d.sync += bus.bvalid.eq(0)
        with m.If(~filled):
            m.d.sync += [port.addr.eq(port.addr + 1), filled.eq(port.addr == len(self._contents) - 1)]
        with m.Elif(port.en):
            m.d.sync += [port.addr.eq(port.addr + 1), bus.wready.eq(~bus.wlast), bus.bvalid.eq(bus.wlast)]
        return filled

    def _read(self, m: Module, port: memory.ReadPort, filled: Value) -> None:
        bus = self.bus
        busy, address, left = Signal(), Signal.like(port.addr), Signal.like(bus.arlen)
        m.d.comb += [
            bus.arready.eq(filled & ~busy & ~bus.rvalid),
            port.en.eq(~bus.rvalid | bus.rready),
            port.addr.eq(Mux(busy, address, self.peek)),
            bus.rdata.eq(port.data),
            self.peeked.eq(port.data),
        ]
        with m.If(port.en):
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

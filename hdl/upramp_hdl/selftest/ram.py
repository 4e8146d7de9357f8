"""Block RAM behind AXI4."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from .. import axi


class Ram(wiring.Component):
    """Serves one burst each way at a time, of whole words at rising addresses, as the core sends them.

    While no read burst is under way, `peeked` is the word that `peek` named a clock ago.
    """

    def __init__(self, *, width: int, depth: int) -> None:
        self._width, self._depth = width, depth
        super().__init__(
            {"bus": In(axi.master_signature(width)), "peek": In(range(depth)), "peeked": Out(width)}
        )

    def _word(self, address: Value) -> Value:
        return address[exact_log2(self._width // 8) :]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.storage = storage = memory.Memory(shape=self._width, depth=self._depth, init=[])
        self._write(m, storage.write_port())
        self._read(m, storage.read_port())
        return m

    def _write(self, m: Module, port: memory.WritePort) -> None:
        bus = self.bus
        m.d.comb += [
            bus.awready.eq(~bus.wready & ~bus.bvalid),
            port.en.eq(bus.wvalid & bus.wready),
            port.data.eq(bus.wdata),
        ]
        with m.If(bus.awvalid & bus.awready):
            m.d.sync += [port.addr.eq(self._word(bus.awaddr)), bus.bid.eq(bus.awid), bus.wready.eq(1)]
        with m.If(bus.bready):
            m.d.sync += bus.bvalid.eq(0)
        with m.If(port.en):
            m.d.sync += [port.addr.eq(port.addr + 1), bus.wready.eq(~bus.wlast), bus.bvalid.eq(bus.wlast)]

    def _read(self, m: Module, port: memory.ReadPort) -> None:
        bus = self.bus
        busy, address, left = Signal(), Signal.like(port.addr), Signal.like(bus.arlen)
        m.d.comb += [
            bus.arready.eq(~busy & ~bus.rvalid),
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

"""The AXI4-Lite slave, generated from the register map."""

from collections.abc import Iterable
from functools import reduce
from operator import or_

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from upramp_model import Build

from .. import axi
from ..arithmetic.operators import select
from ..fields import layout_of, port_layout
from ..pipeline import delay, history
from ..registers import (
    CONTROL,
    EVENTS,
    Access,
    Register,
    config_layout,
    register_map,
)
from .settings import INDEX, SettingsRam

_IN_ROW = slice(2, 4)
"""The bits of an address that pick one of four registers, which takes one LUT for each bit of data."""


def _spread(register: Register, value: Value) -> Value:
    """The inverse of `Register.gather`."""
    parts = []
    for field in register.fields:
        parts.append(value[: field.width].shift_left(field.bit))
        value = value[field.width :]
    return reduce(or_, parts)


def _names(address: Value, registers: Iterable[Register]) -> Value:
    """Whether `address` is that of one of the registers."""
    return Cat(address == register.offset for register in registers).any()


class RegisterFile(wiring.Component):
    """One access at a time, with every output registered. Accesses wait while `held`, and just after reset.

    An unmapped or unaligned address, a write of less than a word, a write to a read-only register and
    one to a port while busy all get SLVERR and change nothing.
    A write with no strobes at all, which a width converter may send, gets OKAY and changes nothing.
    `config` takes the settings from `latch` on, for as long as it is `latching`.
    """

    def __init__(self, build: Build) -> None:
        self._build = build
        registers = register_map(build).values()
        self._settings = [register for register in registers if register.access is Access.SETTING]
        self._others = [register for register in registers if register.access is not Access.SETTING]
        super().__init__(
            {
                "bus": In(axi.LITE),
                "status": In(layout_of(registers, Access.STATUS)),
                "events": In(EVENTS.shape),  # each sets its sticky bit
                "control": Out(CONTROL.shape),  # for one clock
                "ports": Out(port_layout(registers)),
                "held": In(1),
                "latch": In(1),
                "latching": Out(1),
                "config": Out(config_layout(build)),
                "unfit": Out(1),
                "damaged": Out(1),
                "quiet": Out(1),  # no access is under way
                "bad_access": Out(1),
                "irq": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus = self.bus
        m.submodules.settings = settings = SettingsRam(self._build)
        # A write goes first. Its response then leaves a clock in which a read can begin.
        self.reading = reading = Signal()
        free = ~self.held & ~settings.sweeping & ~reading
        write = bus.awvalid & bus.wvalid & ~bus.awready & ~bus.bvalid
        self.written = written = self._write_channels(m, write & free, settings.write)
        values = self._hold(m, written)
        self._read_channels(m, bus.arvalid & ~bus.rvalid & ~write & free, reading, values, settings.read_data)
        m.d.comb += [
            settings.index.eq(Mux(write, bus.awaddr, bus.araddr)[INDEX]),
            settings.write_data.eq(bus.wdata),
            settings.latch.eq(self.latch),
            self.latching.eq(settings.sweeping),
            self.config.eq(settings.config),
            self.unfit.eq(settings.unfit),
            self.damaged.eq(settings.damaged),
            self.quiet.eq(~reading & ~bus.rvalid & ~bus.awready & ~bus.bvalid),
        ]
        m.d.sync += self.bad_access.eq(
            (bus.bvalid & bus.bready & (bus.bresp != axi.OKAY))
            | (bus.rvalid & bus.rready & (bus.rresp != axi.OKAY))
        )
        return m

    def _hold(self, m: Module, written: dict[Register, Signal]) -> dict[Register, Value]:
        """The registers that are not settings. Returns what each of them reads as."""
        values, wdata = {}, self.bus.wdata
        raised = Signal.like(self.events)
        for register in self._others:
            name = register.name.lower()
            if register.access is Access.STATUS:
                values[register] = Value.cast(self.status[name])
                continue
            strobe, incoming = written[register], register.gather(wdata)
            if register.access is Access.COMMAND:
                m.d.sync += self.control.eq(Mux(strobe, incoming, 0))
                continue
            if register.access is Access.PORT:
                too_wide = (wdata & ~Const(register.mask, axi.REGISTER_BITS)).any()
                m.d.sync += self.ports[name].eq(Cat(strobe, incoming, too_wide))
                continue
            reset = Const.cast(register.gather(Const(register.reset, axi.REGISTER_BITS)))
            values[register] = value = Signal(len(incoming), name=name, init=reset.value)
            if register.access is Access.STICKY:
                m.d.sync += value.eq(value & ~Mux(strobe, incoming, 0) | raised.as_value())
                continue
            with m.If(strobe):
                m.d.sync += value.eq(incoming)

        self.by_name = by_name = {register.name: value for register, value in values.items()}
        # A host that has not asked for DRAINED may compare EVENTS whole with the events that it knows.
        wanted = self.events.shape()(by_name["IRQ_ENABLE"]).drained
        m.d.comb += [raised.eq(self.events), raised.drained.eq(self.events.drained & wanted)]
        m.d.sync += self.irq.eq((by_name["EVENTS"] & by_name["IRQ_ENABLE"]).any())
        return values

    def _write_channels(self, m: Module, begin: Value, write_setting: Signal) -> dict[Register, Signal]:
        """Returns each register's strobe, which is high in the clock of the handshake."""
        bus = self.bus
        whole = begin & bus.wstrb.all()
        strobes = {
            register: Signal(name=f"write_{register.name.lower()}")
            for register in self._others
            if register.access is not Access.STATUS
        }
        for register, strobe in strobes.items():
            refused = self.status.status.busy & (register.access is Access.PORT)
            m.d.sync += strobe.eq(whole & ~refused & (bus.awaddr == register.offset))
        m.d.sync += [write_setting.eq(whole & _names(bus.awaddr, self._settings)), bus.awready.eq(begin)]
        m.d.comb += bus.wready.eq(bus.awready)
        with m.If(bus.awready):
            lawful = Cat(*strobes.values(), write_setting, bus.wstrb == 0).any()
            m.d.sync += [bus.bvalid.eq(1), bus.bresp.eq(Mux(lawful, axi.OKAY, axi.SLVERR))]
        with m.Elif(bus.bready):
            m.d.sync += bus.bvalid.eq(0)
        return strobes

    def _read_channels(
        self, m: Module, begin: Value, reading: Signal, values: dict[Register, Value], setting: Value
    ) -> None:
        """Every read takes as long as that of a setting."""
        bus = self.bus
        lawful, read_setting, column = Signal(), Signal(), Signal(_IN_ROW.stop - _IN_ROW.start)
        m.d.sync += [
            lawful.eq(_names(bus.araddr, self._settings + self._others)),
            read_setting.eq(_names(bus.araddr, self._settings)),
            column.eq(bus.araddr[_IN_ROW]),
            reading.eq(begin | (reading & ~bus.arready)),
        ]
        words = [Mux(read_setting, setting, 0)]
        by_offset = {register.offset: _spread(register, value) for register, value in values.items()}
        for row in sorted({offset >> _IN_ROW.stop for offset in by_offset}):
            chosen = delay(m, bus.araddr[_IN_ROW.stop :] == row, 1, name=f"read_row{row}")
            offsets = range(row << _IN_ROW.stop, row + 1 << _IN_ROW.stop, 1 << _IN_ROW.start)
            words.append(Mux(chosen, select(column, [by_offset.get(offset, 0) for offset in offsets]), 0))
        self.begun = history(m, begin, SettingsRam.latency, name="begun")
        m.d.comb += bus.arready.eq(self.begun[-1])
        with m.If(bus.arready):
            m.d.sync += [
                bus.rvalid.eq(1),
                bus.rdata.eq(Mux(lawful, reduce(or_, words), 0)),
                bus.rresp.eq(Mux(lawful, axi.OKAY, axi.SLVERR)),
            ]
        with m.Elif(bus.rready):
            m.d.sync += bus.rvalid.eq(0)

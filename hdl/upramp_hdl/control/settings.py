"""The settings as the host wrote them, in a RAM, and the copy that the running exposure uses."""

from collections.abc import Mapping
from itertools import pairwise

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from upramp_model import Build

from ..axi import REGISTER_BITS
from ..pipeline import delay, history
from ..registers import Access, config_layout, register_map
from ..storage.ram import Ram
from ..storage.sentry import sentry

INDEX = slice(2, 8)
"""The bits of a setting's address that tell it from the others."""
_ROWS = 2 ** (INDEX.stop - INDEX.start)


def _lookup(m: Module, index: Value, table: Mapping[int, int], name: str) -> Signal:
    """A small ROM. It gives 0 for an index that is not in `table`."""
    found = Signal(range(max(table.values()) + 1), name=name)
    with m.Switch(index):
        for row, word in table.items():
            with m.Case(row):
                m.d.comb += found.eq(word)
    return found


class SettingsRam(wiring.Component):
    """It sweeps the settings after reset, to give each its first value, and after `latch`, to copy it.

    `write` comes a clock after its `index`, and `read_data` `latency` clocks after. Neither may be used
    while it is `sweeping`. The settings are `unfit` if one has a reserved bit set or a fixed bit changed,
    so that a number out of range cannot pass as a smaller one.
    They are `damaged` if one has lost its parity in the RAM, or if a bit of the copy has flipped.
    """

    latency = 3

    def __init__(self, build: Build) -> None:
        settings = [
            register for register in register_map(build).values() if register.access is Access.SETTING
        ]
        self._settings = {r.offset >> INDEX.start: r for r in sorted(settings, key=lambda r: r.offset)}
        assert max(self._settings) < _ROWS
        super().__init__(
            {
                "index": In(range(_ROWS)),
                "write": In(1),
                "write_data": In(REGISTER_BITS),
                "read_data": Out(REGISTER_BITS),
                "latch": In(1),
                "sweeping": Out(1),
                "config": Out(config_layout(build)),
                "unfit": Out(1),
                "damaged": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rows = list(self._settings)
        row = Signal(range(_ROWS), init=rows[0])
        self.filling = filling = Signal(init=1)
        copying = Signal()
        following = _lookup(m, row, dict(pairwise(rows)), "following")
        m.d.sync += row.eq(self.index)
        with m.If(self.latch):
            m.d.sync += [row.eq(rows[0]), copying.eq(1)]
        with m.Elif(filling | copying):
            m.d.sync += row.eq(following)
            # A sweep that an upset began may be at any row, and must end too.
            with m.If(following == 0):
                m.d.sync += [filling.eq(0), copying.eq(0)]

        m.submodules.ram = ram = Ram(REGISTER_BITS, _ROWS, latency=2, checked=True, block=True)
        resets = {n: register.reset for n, register in self._settings.items()}
        first_value = _lookup(m, row, resets, "first_value")
        m.d.comb += [
            ram.write_address.eq(row),
            ram.write_data.eq(Mux(filling, first_value, self.write_data)),
            ram.write.eq(filling | self.write),
            ram.read_address.eq(row),
        ]

        self.fetched_row = fetched_row = delay(m, row, 1, name="row")
        self.copied = _, fetched, arrived = history(m, copying, 2, name="copying")
        mask = Signal(REGISTER_BITS, reset_less=True)
        masks = {n: register.mask for n, register in self._settings.items()}
        m.d.sync += mask.eq(_lookup(m, fetched_row, masks, "its_mask"))
        m.d.comb += self.read_data.eq(ram.data & mask)
        wrong, damaged = Signal(name="wrong"), Signal(name="was_damaged")
        m.d.comb += [ram.used.eq(arrived), self.damaged.eq(damaged & ~self.latch)]
        m.d.sync += [
            wrong.eq((arrived & (ram.data & ~mask).any()) | self._copy(m, ram.data, fetched)),
            self.unfit.eq((self.unfit | wrong) & ~self.latch),
        ]
        # A stray load changes many bits, which may keep their parity.
        changed = sentry(m, self._changeable(), ~self.sweeping) | (Cat(self.loads).any() & ~arrived)
        m.d.sync += damaged.eq((damaged | ram.damaged | changed) & ~self.latch)
        m.d.comb += self.sweeping.eq(filling | self.latch | copying | fetched | arrived)
        return m

    def _changeable(self) -> Value:
        """The copy, less its fixed fields, which nothing uses."""
        parts = []
        for register in self._settings.values():
            own = self.config[register.name.lower()]
            loose = [field for field in register.fields if not field.mask & register.fixed]
            parts += [own] if register.plain else [own[field.name.lower()] for field in loose]
        return Cat(parts)

    def _copy(self, m: Module, word: Value, fetched: Value) -> Value:
        """Returns whether the word that is being copied has a fixed bit changed."""
        self.loads, changed = [], []
        for row, register in self._settings.items():
            name = register.name.lower()
            load = Signal(name=f"load_{name}")
            self.loads.append(load)
            m.d.sync += load.eq(fetched & (self.fetched_row == row))
            with m.If(load):
                m.d.sync += self.config[name].eq(register.gather(word))
            if register.fixed:
                changed.append(load & ((word ^ register.reset) & register.fixed).any())
        return Cat(changed).any()

"""The RAM of gains and limits, and its loader."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from upramp_model import Build
from upramp_model.kalman.formats import Formats
from upramp_model.kalman.tables import ENTRY, MOST_BANKS

from ..pipeline import delay, shape
from ..stage import HostLoaded
from ..storage.ram import Ram
from .registers import REGISTERS

BANK = range(MOST_BANKS)


class TableRam(HostLoaded):
    """Takes `TABLE_SHAPE` and then one `TABLE_DATA` for each field of each age of each bank.

    The tables are `ready` only if exactly that many came, each fitted its field, and they cover the
    exposure. So no pixel can meet an entry that the host did not load.
    `entry` follows `age` and `bank` by `latency` clocks, and `damaged` comes a clock later.
    """

    name = "tables"
    latency = 2

    def __init__(self, build: Build) -> None:
        self._build = build
        lookup = {
            "age": In(shape(build.count)),
            "bank": In(BANK),
            "entry": Out(
                data.StructLayout({name: shape(form) for name, form in Formats.of(build).entry.items()})
            ),
            "damaged": Out(1),
            "top_bank": Out(BANK),
        }
        super().__init__(REGISTERS, lookup)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size, word = self.ports.table_shape, self.ports.table_data
        field = Signal(range(len(ENTRY)))
        age = Signal.like(self.age)
        bank = Signal(BANK)
        ages = Signal.like(self.age)
        last_age = Signal()
        loading = Signal()
        loaded = Signal()

        fits = Signal()
        for index, (name, kept) in enumerate(Formats.of(self._build).entry.items()):
            number = ENTRY[name]
            with m.If(field == index):
                m.d.comb += fits.eq(~word.value[number.width :].any())
            ram = Ram(shape(kept), MOST_BANKS << len(age), latency=self.latency, checked=True)
            m.submodules[name] = ram
            code = word.value[number.fraction - kept.fraction : number.width]
            too_large = delay(m, code[kept.width :].any(), 1, name=f"{name}_too_large")
            m.d.comb += [
                ram.write.eq(word.strobe & loading & (field == index)),
                ram.write_address.eq(Cat(age, bank)),
                ram.write_data.eq(Mux(too_large, kept.max, code)),
                ram.read_address.eq(Cat(self.age, self.bank)),
                self.entry[name].eq(ram.data),
            ]
            with m.If(ram.damaged):
                m.d.comb += self.damaged.eq(1)

        m.d.sync += last_age.eq(age + 1 == ages)
        banks_fit = (size.value.banks != 0) & (size.value.banks <= MOST_BANKS)
        ages_fit = (size.value.ages != 0) & (size.value.ages <= self._build.max_reads)
        misfit = (size.strobe & (~banks_fit | ~ages_fit | size.too_wide)) | (word.strobe & (~loading | ~fits))
        with m.If(size.strobe):
            m.d.sync += [loading.eq(1), loaded.eq(0)]
            m.d.sync += [ages.eq(size.value.ages), self.top_bank.eq(size.value.banks - 1)]
            m.d.sync += Cat(field, age, bank).eq(0)
        with m.Elif(word.strobe):
            m.d.sync += field.eq(field + 1)
            with m.If(field == len(ENTRY) - 1):
                m.d.sync += [field.eq(0), age.eq(age + 1)]
                with m.If(last_age):
                    m.d.sync += [age.eq(0), bank.eq(bank + 1)]
                    m.d.sync += [loading.eq(bank != self.top_bank), loaded.eq(bank == self.top_bank)]
        with m.If(delay(m, misfit, 1, name="misfit")):
            m.d.sync += [loading.eq(0), loaded.eq(0)]

        fitted = Signal.like(ages)  # The planner refuses more reads than this holds.
        m.d.sync += [
            fitted.eq(self.config.reads - self.config.skip),
            self.ready.eq(loaded & (fitted <= ages)),
        ]
        return m

"""The table of each detector's response, and its loader."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from upramp_model.calibration.formats import REMAINDER, RESPONSE_ENTRIES
from upramp_model.parameters import MOST_DETECTORS

from ..arithmetic.operators import fits
from ..pipeline import delay, shape
from ..stage import HostLoaded
from ..storage.ram import Ram
from .registers import REGISTERS


def responding(config: data.View) -> Value:
    return config.refinements.response & config.corrections.linearity


class ResponseRam(HostLoaded):
    """Takes `RESPONSE_START`, and then one `RESPONSE_DATA` for each entry of each detector.

    An exposure that uses the table may start only if just its detectors' entries came, and each one fitted.
    `remainder` follows `detector` and `entry` by `latency` clocks, and `damaged` comes a clock later.
    """

    name = "response"
    latency = 2

    def __init__(self) -> None:
        lookup = {"detector": In(range(MOST_DETECTORS)), "entry": In(range(RESPONSE_ENTRIES))}
        super().__init__(REGISTERS, lookup | {"remainder": Out(shape(REMAINDER)), "damaged": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        depth = MOST_DETECTORS * RESPONSE_ENTRIES
        m.submodules.ram = ram = Ram(shape(REMAINDER), depth, latency=self.latency, checked=True)
        word, count, spoiled = self.ports.response_data, Signal(range(depth + 1)), Signal()
        misfit = word.strobe & (count[-1] | ~fits(word.value.as_signed(), REMAINDER))
        m.d.sync += spoiled.eq(spoiled | delay(m, misfit, 1, name="misfit"))
        with m.If(self.ports.response_start.strobe):
            m.d.sync += [count.eq(0), spoiled.eq(0)]
        with m.Elif(word.strobe):
            m.d.sync += count.eq(count + 1)
        m.d.comb += [
            ram.write.eq(word.strobe),
            ram.write_address.eq(count),
            ram.write_data.eq(word.value),
            ram.read_address.eq(Cat(self.entry, self.detector)),
            self.remainder.eq(ram.data),
            self.damaged.eq(ram.damaged),
        ]
        whole = ~spoiled & (count == self.config.detectors * RESPONSE_ENTRIES)
        m.d.sync += self.ready.eq(whole | ~responding(self.config))
        return m

"""The CRC-32 of the start of a RAM, equal to `zlib.crc32` of its bytes."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from ..pipeline import delay

_STEP_BITS = 32


class Checksum(wiring.Component):
    """Once `run` is high, reads `words` words, each a clock after its `address`, and then raises `done`."""

    def __init__(self, *, width: int, words: int) -> None:
        self._lanes, self._words = width // _STEP_BITS, words
        super().__init__(
            {
                "run": In(1),
                "address": Out(range(words)),
                "word": In(width),
                "value": Out(CRC32_ISO_HDLC.crc_width),
                "done": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ISO_HDLC(_STEP_BITS).create()
        steps, lane_bits = self._words * self._lanes, exact_log2(self._lanes)
        step = Signal(range(steps + 1))
        asking = self.run & (step != steps)
        answered = delay(m, asking, 1, name="answered")
        lane = delay(m, step[:lane_bits], 1, name="lane")
        m.d.comb += [self.address.eq(step[lane_bits:]), self.value.eq(crc.crc)]
        m.d.sync += [step.eq(step + asking), crc.valid.eq(answered)]
        with m.If(answered):
            m.d.sync += crc.data.eq(self.word.word_select(lane, _STEP_BITS))
        with m.If(crc.valid & ~answered):
            m.d.sync += self.done.eq(1)
        return m

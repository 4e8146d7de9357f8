"""Picks the samples of the diagnostic window out of the stream, and packs them into words."""

from amaranth import Mux, Signal, Value
from amaranth.lib import data

from upramp_model import Window
from upramp_model.calibration.formats import LEVEL
from upramp_model.formats import SAMPLE
from upramp_model.parameters import PIXEL_COUNT

from .layout import WORD_BITS
from .pipeline import Pipeline, delay, shape
from .record import SLOT
from .stage import Stage


class WindowPicker(Stage):
    """Picks by the registers, or `by_marks` the samples that are `marked`, and then keeps their `level` too.

    A window that runs past the end of the detector is a fault when the first read has drained.
    """

    name = "window"

    def describe(self, p: Pipeline) -> None:
        self.take(slot=SLOT, raw=shape(SAMPLE), ends_pixel=1)
        self.accept(by_marks=1, marked=1, level=shape(LEVEL))
        m, config, begin, real = p.m, self.config, self.share("begin", 1), p.slot.real
        column = Signal(range(Window.COLUMNS))
        row = Signal(range(Window.ROWS))
        self.wanted = wanted = Signal()
        ends_row = Signal()

        # Pixels to pass before the next pick, less one: the sign bit marks the pick.
        gap = Signal(range(-1, PIXEL_COUNT.max))
        due = gap[-1]
        jump = Mux(ends_row, self.share("row_gap", PIXEL_COUNT.width), config.window_step)
        distance = Mux(begin, config.window_start, Mux(due, jump, gap[:-1]))
        with m.If(begin | (real & p.ends_pixel)):
            m.d.sync += gap.eq(distance + Mux(due & ~begin, -2, -1))

        pick = Signal()
        m.d.comb += pick.eq(real & wanted & Mux(p.by_marks, p.marked, due))
        with m.If(begin):
            m.d.sync += wanted.eq(config.options.window)
        with m.If(pick & p.ends_pixel):
            m.d.sync += [column.eq(column + 1), ends_row.eq(column == Window.COLUMNS - 2)]
            with m.If(ends_row):
                m.d.sync += [row.eq(row + 1), wanted.eq(row != Window.ROWS - 1)]
        self._pack(p, pick)
        self.tell(fault=delay(m, self.share("drained", 1) & wanted, 1, name="cut_short"))

    def _pack(self, p: Pipeline, pick: Value) -> None:
        """A pick fills one cell of the word, or a pair. The word leaves a clock after its last."""
        m, paired, count = p.m, p.by_marks, WORD_BITS // SAMPLE.width
        word = Signal(data.ArrayLayout(SAMPLE.width, count), reset_less=True)
        first = Signal(range(count))
        last = first | paired
        with m.If(pick):
            m.d.sync += first.eq(last + 1)
        # Whatever passes may fill the free cells, since the pick that they wait for comes last.
        for cell in range(count):
            with m.If((last if cell % 2 else first) == cell):
                m.d.sync += word[cell].eq(Mux(paired & cell % 2, p.level, p.raw))
        self.tell(window_word=word, window_valid=delay(m, pick & (last == count - 1), 1, name="filled"))

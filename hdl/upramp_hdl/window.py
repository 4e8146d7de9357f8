"""Picks the samples of the diagnostic window out of the stream, in pairs."""

from amaranth import Cat, Mux, Signal, Value

from upramp_model import Window
from upramp_model.calibration.formats import LEVEL
from upramp_model.formats import SAMPLE
from upramp_model.parameters import PIXEL_COUNT

from .arithmetic.operators import select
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
        m, config, real = p.m, self.config, p.slot.real
        # A copy with few loads, since it steers a wide adder. The read's first slot comes later still.
        begin = delay(m, self.share("begin", 1), 2, name="begin")
        column = Signal(range(Window.COLUMNS))
        row = Signal(range(Window.ROWS))
        self.wanted = wanted = Signal()
        ends_row = Signal()

        # Minus the pixels to pass before the next pick. Counting up takes half the LUTs of counting down.
        gap = Signal(range(-PIXEL_COUNT.max, 1), init=-1)
        due = ~gap[-1]
        distances = [
            ~gap[:-1],
            config.window_start,
            config.window_step,
            self.share("row_gap", PIXEL_COUNT.width),
        ]
        jumps = due & ~begin
        distance = select(Cat(begin | (due & ends_row), jumps), distances)
        with m.If(begin | (real & p.ends_pixel)):
            m.d.sync += gap.eq(Cat(~distance, 1) + Mux(jumps, 2, 1))

        pick = Signal()
        m.d.comb += pick.eq(real & wanted & Mux(p.by_marks, p.marked, due))
        with m.If(begin):
            m.d.sync += wanted.eq(config.options.window)
        with m.If(pick & p.ends_pixel):
            m.d.sync += [column.eq(column + 1), ends_row.eq(column == Window.COLUMNS - 2)]
            with m.If(ends_row):
                m.d.sync += [row.eq(row + 1), wanted.eq(row != Window.ROWS - 1)]
        self._pair(p, pick)
        self.tell(fault=delay(m, self.share("drained", 1) & wanted, 1, name="cut_short"))

    def _pair(self, p: Pipeline, pick: Value) -> None:
        """A pick fills half of the pair, or all of it. The pair leaves a clock after it is full."""
        m, odd = p.m, Signal()
        low, high = (Signal(SAMPLE.width, name=name, reset_less=True) for name in ("low", "high"))
        fills = odd | p.by_marks
        with m.If(pick):
            m.d.sync += odd.eq(~fills)
        # Whatever passes may fill a free half, since the pick that it waits for comes last.
        with m.If(~odd):
            m.d.sync += low.eq(p.raw)
        m.d.sync += high.eq(Mux(p.by_marks, p.level, p.raw))
        self.tell(window_pair=Cat(low, high), window_valid=delay(m, pick & fills, 1, name="filled"))

"""Picks the samples of the diagnostic window out of the stream."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from upramp_model import Build, Window
from upramp_model.parameters import PIXEL_COUNT

from ..registers import config_layout


class WindowPicker(wiring.Component):
    """`pick` is high in the clock of each sample that belongs to the window.

    A window that runs past the end of the detector is reported as `cut_short` when the first read drains.
    """

    def __init__(self, build: Build) -> None:
        super().__init__(
            {
                "config": In(config_layout(build)),
                "row_gap": In(PIXEL_COUNT.width),
                "begin": In(1),
                "valid": In(1),
                "ends_pixel": In(1),
                "drained": In(1),
                "pick": Out(1),
                "cut_short": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self.config
        column = Signal(range(Window.COLUMNS))
        row = Signal(range(Window.ROWS))
        wanted = Signal()
        ends_row = Signal()

        # Pixels to pass before the next pick, less one: the sign bit marks the pick.
        gap = Signal(range(-1, PIXEL_COUNT.max))
        due = gap[-1]
        m.d.comb += self.pick.eq(self.valid & wanted & due)
        jump = Mux(ends_row, self.row_gap, config.window_step)
        distance = Mux(self.begin, config.window_start, Mux(due, jump, gap[:-1]))
        with m.If(self.begin | (self.valid & self.ends_pixel)):
            m.d.sync += gap.eq(distance + Mux(due & ~self.begin, -2, -1))

        with m.If(self.begin):
            m.d.sync += wanted.eq(config.options.window)
        with m.If(self.pick & self.ends_pixel):
            m.d.sync += [column.eq(column + 1), ends_row.eq(column == Window.COLUMNS - 2)]
            with m.If(ends_row):
                m.d.sync += [row.eq(row + 1), wanted.eq(row != Window.ROWS - 1)]
        m.d.sync += self.cut_short.eq(self.drained & wanted)
        return m

"""Where a slot lies in its row, and so which neighbours it has."""

from typing import NamedTuple

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from upramp_model.calibration.formats import MOST_OUTPUTS
from upramp_model.neighbours.grid import MOST_COLUMNS
from upramp_model.parameters import MOST_DETECTORS

from .registers import NEIGHBOURS

LANE = data.StructLayout({"detector": range(MOST_DETECTORS), "output": range(MOST_OUTPUTS)})

LINKS = data.StructLayout(
    {
        "previous": 1,  # the pixel that the same output read a turn earlier
        "next": 1,
        "earlier_partner": 1,  # the pixel across the strip's edge, if that comes earlier in the turn
        "later_partner": 1,
    }
)
"""The neighbours that a pixel hears in its own row."""


class _Wheel(NamedTuple):
    """A digit of the place. `first` and `last` are registers, so that a carry is one gate."""

    number: Signal
    first: Signal
    last: Signal


class Place(wiring.Component):
    """Its outputs are those of the next slot to be pushed. After `begin`, that is the first of a row.

    A row is `too_long` if it has more than `samples` slots.
    """

    def __init__(self, samples: int) -> None:
        super().__init__(
            {
                "grid": In(NEIGHBOURS.shape),
                "detectors": In(MOST_DETECTORS.bit_length()),
                "begin": In(1),
                "push": In(1),
                "address": Out(range(samples)),
                "lane": Out(LANE),
                "links": Out(LINKS),
                "first_turn": Out(1),
                "ends_row": Out(1),  # with its push
                "too_long": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        grid, step = self.grid, self.push
        detector = self._wheel(m, "detector", MOST_DETECTORS, self.detectors, step)
        output = self._wheel(m, "output", MOST_OUTPUTS, grid.outputs, step := step & detector.last)
        turn = self._wheel(m, "turn", MOST_COLUMNS, grid.strip, step := step & output.last)

        count = Signal(len(self.address) + 1)
        with m.If(self.begin | self.ends_row):
            m.d.sync += count.eq(0)
        with m.Elif(self.push):
            m.d.sync += count.eq(count + 1)

        # Outputs 0 and 1 meet in their last turn, 1 and 2 in their first, and so on.
        odd = output.number[0]
        m.d.comb += [
            self.address.eq(count),
            self.too_long.eq(count[-1]),
            self.lane.detector.eq(detector.number),
            self.lane.output.eq(output.number),
            self.first_turn.eq(turn.first),
            self.ends_row.eq(step & turn.last),
            self.links.previous.eq(grid.in_strip & ~turn.first),
            self.links.next.eq(grid.in_strip & ~turn.last),
            self.links.earlier_partner.eq(
                grid.across_strips & Mux(odd, turn.last, turn.first) & ~output.first
            ),
            self.links.later_partner.eq(grid.across_strips & Mux(odd, turn.first, turn.last) & ~output.last),
        ]
        return m

    def _wheel(self, m: Module, name: str, most: int, size: Value, step: Value) -> _Wheel:
        """It counts from 0 to `size - 1` and round again. `size` is at most `most`."""
        number = Signal(range(most), name=name)
        first, last = (Signal(name=f"{end}_{name}") for end in ("first", "last"))
        with m.If(self.begin | (step & last)):
            m.d.sync += [number.eq(0), first.eq(1), last.eq(size == 1)]
        with m.Elif(step):
            m.d.sync += [number.eq(number + 1), first.eq(0), last.eq(number + 2 == size)]
        return _Wheel(number, first, last)

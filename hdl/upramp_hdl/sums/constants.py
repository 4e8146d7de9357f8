"""Every division of the `sums` estimator, done once a read while the read before it streams."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from upramp_model import Build
from upramp_model.parameters import RATIO, VARIANCE_FLOOR
from upramp_model.sums.formats import ALLOWANCE, MOST_LEAD, RECIPROCAL, SQUARE, Formats

from ..arithmetic.operators import fits
from ..arithmetic.serial import Divider, SerialMultiplier
from ..common_registers import COMMON
from ..fields import settings_layout
from ..pipeline import shape
from ..record import read_layout
from .registers import REGISTERS


def constants_layout(build: Build) -> data.StructLayout:
    return data.StructLayout(
        {
            "reciprocal": shape(RECIPROCAL),
            "shift": range(Formats(build).largest_shift + 1),
            "allowance": shape(ALLOWANCE),
            "least": shape(SQUARE),
            "armed": 1,
            "restarts": 1,
        }
    )


def _at_least_one(count: Value, less: int) -> Value:
    return Mux(count > less, count - less, 1)


class Constants(wiring.Component):
    """First `ratio = max(t / k, ratio_floor)`. Then, side by side, `ratio / (k - 1)`,
    `ratio * variance_floor` and `1 / (i - 1)`.

    `prepare` announces the `upcoming` read. Once its constants are `ready`, `advance` puts them to use.
    """

    def __init__(self, build: Build) -> None:
        self._build = build
        super().__init__(
            {
                "config": In(settings_layout(COMMON + REGISTERS)),
                "upcoming": In(read_layout(build)),
                "prepare": In(1),
                "ready": Out(1),
                "advance": In(1),
                "constants": Out(constants_layout(build)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        count = self._build.count.width
        config, read = self.config, self.upcoming

        m.submodules.decay = decay = Divider(width=RATIO.width, divisor_width=count)
        m.submodules.allowance = allowance = Divider(width=ALLOWANCE.width, divisor_width=count)
        m.submodules.reciprocal = reciprocal = Divider(width=RECIPROCAL.width + count, divisor_width=count)
        m.submodules.least = least = SerialMultiplier(a_width=RATIO.width, b_width=VARIANCE_FLOOR.width)

        # These all settle long before the first division ends.
        span = reciprocal.divisor
        shift = Signal.like(self.constants.shift)
        late = Signal()
        k = Mux(late & (read.k > MOST_LEAD), read.i + MOST_LEAD, _at_least_one(read.k, less=0))
        m.d.sync += [
            late.eq(config.restart & (config.skip > MOST_LEAD)),
            decay.divisor.eq(k),
            allowance.divisor.eq(_at_least_one(decay.divisor, less=1)),
            span.eq(_at_least_one(read.i, less=1)),
            shift.eq(0),
        ]
        for bits in range(count):
            with m.If(span > 1 << bits):
                m.d.sync += shift.eq(bits + 1)

        floored = Signal()
        ratio = Signal(shape(RATIO))
        m.d.sync += [
            floored.eq(decay.quotient < config.ratio_floor),
            ratio.eq(Mux(floored, config.ratio_floor, decay.quotient)),
        ]
        m.d.comb += [
            decay.start.eq(self.prepare),
            decay.dividend.eq(config.t.shift_left(RATIO.fraction)),
            allowance.dividend.eq(ratio.shift_left(ALLOWANCE.fraction - RATIO.fraction)),
            # Half the divisor rounds the quotient to nearest.
            reciprocal.dividend.eq((1 << shift).shift_left(RECIPROCAL.fraction) | span.shift_right(1)),
            least.a.eq(ratio),
            least.b.eq(config.variance_floor),
        ]
        self._sequence(m, decay, [allowance, reciprocal, least])

        excess = RATIO.fraction + VARIANCE_FLOOR.fraction - SQUARE.fraction
        with m.If(self.advance):
            m.d.sync += [
                self.constants.reciprocal.eq(reciprocal.quotient),
                self.constants.shift.eq(shift),
                self.constants.allowance.eq(allowance.quotient),
                self.constants.least.eq(least.product[excess:]),
                self.constants.armed.eq(read.extends_fit & (read.k >= config.arm)),
                self.constants.restarts.eq(config.restart & (read.i <= 1)),
            ]
        # Written apart, the clip becomes the flip-flops' own set, and takes no LUTs.
        with m.If(self.advance & ~fits(least.product[excess:], SQUARE)):
            m.d.sync += self.constants.least.eq(SQUARE.max)
        return m

    def _sequence(self, m: Module, first: Divider, rest: list[Divider | SerialMultiplier]) -> None:
        with m.FSM():
            with m.State("IDLE"):
                with m.If(self.prepare):
                    m.next = "DECAY"
            with m.State("DECAY"):
                with m.If(~first.busy):
                    m.next = "FLOOR"
            with m.State("FLOOR"):
                m.d.sync += [unit.start.eq(1) for unit in rest]
                m.next = "START"
            with m.State("START"):
                m.d.sync += [unit.start.eq(0) for unit in rest]
                m.next = "FINISH"
            with m.State("FINISH"):
                with m.If(sum(unit.busy for unit in rest) == 0):
                    m.d.sync += self.ready.eq(1)
                    m.next = "IDLE"
        with m.If(self.advance):
            m.d.sync += self.ready.eq(0)

"""The front end as a whole. It turns a sample and a word into a corrected sample, and knows no estimator."""

from amaranth import Cat, Mux, Signal, Value
from amaranth.lib import data

from upramp_model.calibration.formats import (
    BIAS_STEP_BITS,
    CEILING_STEP_BITS,
    LEVEL,
    LOST,
    MOST_LANES,
    RESPONSE_ENTRIES,
    RESPONSE_STEP_BITS,
    VARIANCES,
)
from upramp_model.calibration.words import WORD_BITS, WORD_CODE
from upramp_model.formats import Fixed

from ..arithmetic.operators import clip, fits, narrow, select
from ..pipeline import Pipeline, delay
from ..record import KIND, SLOT, read_layout, sample_layout
from ..stage import Stage, Words
from ..storage.codes import syndrome
from .lanes import LANE
from .pixel import WORD_LAYOUT, Decoder, Linearizer
from .references import References
from .registers import REGISTERS, encode
from .response import ResponseRam, responding


def calibrating(config: data.View) -> Value:
    return config.corrections.as_value().any()


class FrontEnd(Stage):
    """With every correction off it has no words fetched, and passes samples on as they are.

    It also gives each pixel's `kind`, and what the window keeps. Any failure of parity is damage.
    """

    name = "front_end"
    tables: ResponseRam
    words = Words("calibration", WORD_BITS, calibrating)
    registers, encode = REGISTERS, staticmethod(encode)

    @classmethod
    def possible(cls, config: data.View) -> Value:
        return ~calibrating(config) | ((config.outputs != 0) & (config.outputs <= MOST_LANES))

    def describe(self, p: Pipeline) -> None:
        self.take(slot=SLOT, ends_pixel=1, sample=sample_layout(self.build), calibration=WORD_BITS)
        word, sample = WORD_LAYOUT(p.calibration), p.sample
        p.let(
            begin=self.share("begin", 1),
            valid=p.slot.real,
            q=sample.q,
            full=sample.full,
            clipped=sample.clipped,
        )
        self._place(p, word.window)
        p.start("decoder", Decoder(), word=word, switches=self.config.corrections)
        p.step(damaged=syndrome(WORD_CODE, p.calibration).any(), on=calibrating(self.config))
        bad_word = delay(p.m, p.valid & p.on & p.damaged, 1, name="bad_word")
        p.wait("role")
        self.give(kind=KIND(Cat(p.role[name] for name, _ in KIND)), by_marks=p.on)
        self.tell(damage=bad_word | self._measure(p) | self._respond(p))
        self._correct(p)

    def _place(self, p: Pipeline, own_mark: Value) -> None:
        """Counts outputs as they take turns, and lends the first detector's mark to the others."""
        m, lane, detector = p.m, Signal(LANE), p.sample.detector
        output = Signal.like(lane.number)
        fresh = Signal()
        mark = Signal()
        with m.If(p.begin):
            m.d.sync += [output.eq(0), fresh.eq(1)]
        with m.Elif(p.valid & p.ends_pixel):
            m.d.sync += output.eq(output + 1)
            with m.If(output + 1 == self.config.outputs):
                m.d.sync += [output.eq(0), fresh.eq(0)]
        marked = Mux(detector == 0, own_mark, mark)
        with m.If(p.valid):
            m.d.sync += mark.eq(marked)
        m.d.comb += [lane.detector.eq(detector), lane.number.eq(output)]
        p.let(lane=lane, fresh=fresh)
        self.give(marked=marked)

    def _measure(self, p: Pipeline) -> Value:
        """Gives the `p.level` of the references. Returns whether what it keeps of them was damaged."""
        config, references, struck = self.config, References(self.build), Signal()
        names = ("begin", "valid", "lane", "fresh", "q", "full_bias", "role")
        steady = {
            "limit": config.reference_limit,
            "row_filter": config.row_filter,
            "robust": config.refinements.robust,
        }
        steady["read"] = self.share("read", read_layout(self.build))
        p.start(
            "references", references, **steady, **{name: getattr(p, name) for name in names}, struck=struck
        )
        due = p.stage + references.struck_due
        full = p.pop("full") | (p.q[CEILING_STEP_BITS:] > p.ceiling)
        p.step(full=full, clipped=p.pop("clipped") | p.role.bad)
        p.stage = due
        self.take(struck=1)
        p.m.d.comb += struck.eq(p.struck)
        p.wait("level")
        return references.damage

    def _respond(self, p: Pipeline) -> Value:
        """Takes the remainder for the rise off `p.level`. Returns whether that remainder was damaged."""
        self.tables = table = ResponseRam()
        p.step(
            rise=(p.q - p.bias.shift_left(BIAS_STEP_BITS) - p.level).shift_right(RESPONSE_STEP_BITS),
            looked_up=p.valid & responding(self.config) & (p.level != LOST),
        )
        entry = clip(p.rise, Fixed.holding(RESPONSE_ENTRIES - 1))
        p.m.d.comb += [table.detector.eq(p.lane.detector), table.entry.eq(entry)]
        p.stage += table.latency
        p.step(lowered=p.pop("level") - Mux(p.looked_up, table.remainder, 0))
        damaged = delay(p.m, p.valid & p.looked_up & table.damaged, 1, name="bad_remainder")
        p.step(level=narrow(Mux(fits(p.lowered, LEVEL), p.lowered, LOST), LEVEL))
        self.give(level=p.level)
        return damaged

    def _correct(self, p: Pipeline) -> None:
        p.start("linearizer", Linearizer(), q=p.q, level=p.level, bias=p.bias, curve=p.curve)
        p.step(lost=p.level == LOST)
        p.stage = p.ready("corrected") - 1
        p.step(variance=select(p.noise, VARIANCES), clipped=p.pop("clipped") | p.lost)
        sample = Signal(sample_layout(self.build), name="assembled")
        p.m.d.comb += [
            sample.q.eq(p.corrected),
            sample.detector.eq(p.lane.detector),
            sample.full.eq(p.full),
            sample.clipped.eq(p.clipped | p.off_scale),
            sample.variance.eq(p.variance),
        ]
        self.give(sample=sample)

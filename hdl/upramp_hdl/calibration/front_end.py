"""The front end as a whole. It turns a sample and a word into a corrected sample, and knows no estimator."""

from amaranth import Cat, Mux, Signal, Value
from amaranth.lib import data

from upramp_model.calibration.formats import CEILING_STEP_BITS, MOST_OUTPUTS, VARIANCES
from upramp_model.calibration.words import WORD_BITS, WORD_CODE

from ..arithmetic.operators import select
from ..pipeline import Pipeline, delay
from ..record import KIND, SLOT, read_layout, sample_layout
from ..stage import Stage, Words
from ..storage.codes import syndrome
from .pixel import WORD_LAYOUT, Decoder, Linearizer
from .references import LANE, References
from .registers import REGISTERS, encode


def calibrating(config: data.View) -> Value:
    return config.corrections.as_value().any()


class FrontEnd(Stage):
    """With every correction off it has no words fetched, and passes samples on as they are.

    It also gives each pixel's `kind`, and what the window keeps. A word that fails its parity is a fault.
    """

    name = "front_end"
    words = Words("calibration", WORD_BITS, calibrating)
    registers, encode = REGISTERS, staticmethod(encode)

    @classmethod
    def possible(cls, config: data.View) -> Value:
        return ~calibrating(config) | ((config.outputs != 0) & (config.outputs <= MOST_OUTPUTS))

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
        self.tell(fault=delay(p.m, p.valid & p.on & p.damaged, 1, name="bad_word"))
        p.wait("role")
        self.give(kind=KIND(Cat(p.role[name] for name, _ in KIND)), by_marks=p.on)
        self._correct(p)

    def _place(self, p: Pipeline, own_mark: Value) -> None:
        """Counts outputs as they take turns, and lends the first detector's mark to the others."""
        m, lane, detector = p.m, Signal(LANE), p.sample.detector
        output = Signal.like(lane.output)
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
        m.d.comb += [lane.detector.eq(detector), lane.output.eq(output)]
        p.let(lane=lane, fresh=fresh)
        self.give(marked=marked)

    def _correct(self, p: Pipeline) -> None:
        config, read = self.config, self.share("read", read_layout(self.build))
        inputs = {
            name: getattr(p, name) for name in ("begin", "valid", "lane", "fresh", "q", "full_bias", "role")
        }
        steady = {"read": read, "limit": config.reference_limit, "row_filter": config.row_filter}
        p.start("references", References(self.build), **steady, **inputs)
        p.step(
            full=p.pop("full") | (p.q[CEILING_STEP_BITS:] > p.ceiling), clipped=p.pop("clipped") | p.role.bad
        )
        p.wait("level")
        self.give(level=p.level)

        p.start("linearizer", Linearizer(), q=p.q, level=p.level, bias=p.bias, curve=p.curve)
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

"""The last stage, which makes a pixel's result."""

from amaranth import Mux, Signal

from upramp_model import Flag
from upramp_model.formats import LEAST_FITTED_READS, SLOPE
from upramp_model.results import RESULT_CODE, RESULT_STAMP

from .pipeline import Pipeline, shape
from .record import KIND, PIXEL_FLAGS, RESULT_LAYOUT
from .stage import Stage
from .storage.codes import seal


class Reporter(Stage):
    """A pixel with too few reads gets a zero slope and SUR_ERROR.

    One that is `lost` has no reads, and its own flags mean nothing. A bad one was stopped as if it had left
    the range, but it has not overflowed.
    """

    name = "reporter"

    def describe(self, p: Pipeline) -> None:
        self.take(slope=shape(SLOPE), nreads=shape(self.build.count), flags=PIXEL_FLAGS, lost=1)
        self.accept(kind=KIND)
        unusable = p.lost | (p.nreads < LEAST_FITTED_READS)
        raised = {
            Flag.TRANSIENT: p.flags.transient & ~p.lost,
            Flag.OVERFLOW: p.flags.overflow & ~p.lost & ~p.kind.bad,
            Flag.SUR_ERROR: unusable,
            Flag.UPSET: p.lost,
            Flag.REFERENCE: p.kind.reference,
            Flag.NONFUNC: p.kind.bad,
        }
        result = Signal(RESULT_LAYOUT, name="assembled")
        p.m.d.comb += [
            result.slope.eq(Mux(unusable, 0, p.slope)),
            result.nreads.eq(Mux(p.lost, 0, p.nreads)),
            *(result.flags[flag.bit_length() - 1].eq(bit) for flag, bit in raised.items()),
        ]
        p.step(result=result)
        plain = p.result.as_value()
        sealed = seal(RESULT_CODE, plain[: RESULT_CODE.data_bits], RESULT_STAMP)[: RESULT_CODE.word_bits]
        self.give(result=RESULT_LAYOUT(Mux(self.config.options.check_bits, sealed, plain)))

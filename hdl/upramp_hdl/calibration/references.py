"""What the reference pixels say of each sample, using only those that came before it."""

from amaranth import Cat, Const, Mux, Signal, Value
from amaranth.lib import data
from amaranth.utils import exact_log2

from upramp_model import Build
from upramp_model.calibration.formats import (
    CENTRE,
    DEVIATION,
    DRIFT,
    FINE_BITS,
    FIRST_VOTES,
    LEVEL,
    LOST,
    MEAN,
    MOST_AVERAGED,
    REFERENCE_LIMIT,
    ROBUSTLY_TRUSTED,
    ROW_GAIN,
    ROW_MEMORIES,
    SHARE,
    SHARES,
    TOTAL,
    TRUSTED,
    VOTES,
)
from upramp_model.formats import SAMPLE
from upramp_model.parameters import MOST_DETECTORS

from ..arithmetic.multiplier import Multiplier
from ..arithmetic.operators import add, fits, lookup, narrow, select
from ..fields import by_name
from ..pipeline import Block, Pipeline, delay, shape
from ..record import read_layout
from ..storage.ram import Ram
from .lanes import LANE, Change, find_repeats, step_lane
from .pixel import ROLE
from .registers import REGISTERS

_LOCK = data.StructLayout({"centre": CENTRE.width, "votes": shape(VOTES), "near": 1, "moved": 1})
_TALLY = data.StructLayout({"total": shape(TOTAL), "count": range(MOST_AVERAGED + 1), "offered": 1})


class Drift(Block):
    """Each detector's leaky mean of `gain * beyond`, over the row references before this sample."""

    def __init__(self) -> None:
        super().__init__(
            {
                "begin": 1,
                "detector": LANE["detector"].shape,
                "beyond": shape(MEAN),
                "used": 1,
                "gain": shape(ROW_GAIN),
                "memory": range(len(ROW_MEMORIES)),
            },
            {"drift": shape(DRIFT)},
        )

    def describe(self, p: Pipeline) -> None:
        # So few bits of gain are not worth a DSP block.
        a, b, c, d = (Mux(bit, p.beyond, 0) for bit in self.gain)
        p.step(low=a + b.shift_left(1), high=c + d.shift_left(1))
        p.step(target=narrow((p.low + p.high.shift_left(2)).shift_right(ROW_GAIN.fraction), DRIFT))

        shifts = [exact_log2(count) for count in ROW_MEMORIES]
        sums = [
            Signal(range(DRIFT.min << max(shifts), DRIFT.max << max(shifts)), name=f"sum{n}", reset_less=True)
            for n in range(MOST_DETECTORS)
        ]
        used, detector = p.used, p.detector
        begin, coming = (p.at(name, p.stage - 1) for name in ("begin", "detector"))
        # The sum is picked a clock early, which keeps its multiplexer out of the loop.
        own, following = Signal.like(sums[0], name="own"), Signal.like(sums[0], name="following")
        drift = narrow(select(self.memory, [own.shift_right(bits) for bits in shifts]), DRIFT)
        # Two adders and not one of three terms, so that the first works while `drift` is picked.
        p.m.d.comb += following.eq(add(own, p.target, carry=1) + ~drift)
        again = Signal(reset_less=True)
        p.m.d.sync += again.eq(p.at("used", p.stage - 1) & (coming == self.detector))
        p.m.d.sync += own.eq(Mux(again, following, select(coming, sums)))
        for n, total in enumerate(sums):
            with p.m.If(begin):
                p.m.d.sync += total.eq(0)
            with p.m.Elif(used & (detector == n)):
                p.m.d.sync += total.eq(following)
        p.step(drift=drift)


class References(Block):
    """`level = centre + mean + drift`, or LOST. The centre is the lane's offset in the read before.

    If they are `robust`, the centre moves to where most of the lane's references are, and a reference that is
    `struck` is left out. That input comes `struck_due` clocks after the others.
    `begin` comes before a read's first sample, and `fresh` with each lane's first.
    `damage` is high when one of its RAMs has failed its parity.
    """

    def __init__(self, build: Build) -> None:
        super().__init__(
            {
                "limit": shape(REFERENCE_LIMIT),
                "row_filter": by_name(REGISTERS)["ROW_FILTER"].shape,
                "read": read_layout(build),
                **dict.fromkeys(("robust", "begin", "valid", "fresh", "struck"), 1),
                "lane": LANE,
                "q": shape(SAMPLE),
                "full_bias": shape(SAMPLE),
                "role": ROLE,
            },
            {"level": shape(LEVEL)},
        )

    def describe(self, p: Pipeline) -> None:
        m, read = p.m, self.read
        # One half holds the centres of this read, while the other gathers those of the next.
        m.submodules.centres = centres = Ram(shape(CENTRE), 2 << LANE.size, checked=True)
        m.d.comb += centres.read_address.eq(Cat(p.lane, read.k[0]))
        find_repeats(p)
        p.step(residual=p.q - p.full_bias, for_output=self.role.for_output, for_row=self.role.for_row)
        m.d.comb += centres.used.eq(p.valid & ~read.first)
        damaged = self._lock(p, Mux(read.first, 0, centres.data)) | self._average(p)
        self.damage = delay(m, damaged | centres.damaged, 1, name="damage")

        trusted = Mux(self.robust, _is_robustly_trusted(p.centre), fits(p.centre, TRUSTED))
        p.step(
            offset=p.centre.shift_left(FINE_BITS) + p.mean,
            beyond=narrow(p.deviation.shift_left(FINE_BITS) - p.mean, MEAN),
            # Padding may name a lane that was never written, and must not show what that holds.
            lost=~p.valid | p.starved | ~trusted,
        )
        m.d.comb += [
            centres.write_address.eq(Cat(p.lane, ~read.k[0])),
            centres.write_data.eq(p.offset.shift_right(FINE_BITS)),
            centres.write.eq(p.valid),
        ]
        row = {"begin": p.begin, "detector": p.lane.detector, "beyond": p.beyond, "used": p.valid & p.used}
        p.start("drift", Drift(), **row, gain=self.row_filter.gain, memory=self.row_filter.memory)
        p.step(half_up=p.offset + (1 << FINE_BITS - 1))
        p.wait("drift")
        level = (p.half_up + p.drift).shift_right(FINE_BITS)
        p.step(level=narrow(Mux(p.lost, LOST, level), LEVEL))

    def _lock(self, p: Pipeline, centre: Value) -> Value:
        """Gives the lane's `p.centre`, the sample's `p.deviation` from it, and whether that is `p.kept`."""
        fresh, first = p.fresh, Cat(_flip_sign(centre), Const(FIRST_VOTES, VOTES.width))
        p.step(
            lowest=_flip_sign(p.residual - self.limit),
            highest=_flip_sign(p.residual + self.limit),
            voting=p.for_output & self.robust,
        )

        def vote(before: data.View) -> dict[str, Change]:
            near = ~(before.centre < p.lowest) & ~(p.highest < before.centre)
            moves = p.voting & ~near & ~before.votes.any()
            more = before.votes + (p.voting & ~before.votes.all())
            fewer = before.votes - (p.voting & before.votes.any())
            return {
                "centre": Change(_flip_sign(p.residual), when=moves),
                "votes": Change(Mux(near, more, fewer)),
                "near": Change(near),
                "moved": Change(moves),
            }

        damaged = step_lane(p, "lock", _LOCK, vote, fresh=fresh, first=first)
        p.let(centre=_flip_sign(p.lock.centre).as_signed(), moved=p.lock.moved)
        self.struck_due = p.stage
        kept = (p.lock.near | p.moved) & ~(self.struck & self.robust)
        p.let(restarts=p.fresh | p.moved)
        p.step(
            deviation=narrow(p.residual - p.centre, DEVIATION),
            kept=p.for_output & kept,
            used=p.for_row & kept,
        )
        return damaged

    def _average(self, p: Pipeline) -> Value:
        """Gives the `p.mean` of the lane's kept deviations, and whether it is `p.starved` of any."""

        def count(before: data.View) -> dict[str, Change]:
            counted = p.kept & ~before.count[exact_log2(MOST_AVERAGED)]
            return {
                "total": Change(before.total + Mux(counted, p.deviation, 0)),
                "count": Change(before.count + counted),
                "offered": Change(before.offered | p.for_output),
            }

        damaged = step_lane(p, "tally", _TALLY, count, fresh=p.at("restarts", p.stage - 1), first=0)
        p.step(total=p.tally.total, count=p.tally.count, starved=p.tally.offered & (p.tally.count == 0))
        # A count of 0 has a total of 0, so its place in the table can go to the largest count.
        p.step(share=lookup(p.count[:-1], (SHARES[-1], *SHARES[1:-1])))
        p.run("divide", Multiplier(shape(TOTAL), shape(SHARE)), a=p.total, b=p.share)
        p.let(mean=narrow(p.product.shift_right(SHARE.fraction - FINE_BITS), MEAN))
        return damaged


def _flip_sign(centre: Value) -> Value:
    """Centres then compare as unsigned numbers, which takes one plain carry chain. It undoes itself."""
    return (centre ^ 1 << CENTRE.width - 1)[: CENTRE.width]


def _is_robustly_trusted(centre: Value) -> Value:
    """The limit's low bits are all zero, so only the top bits need be compared."""
    low_bits = (ROBUSTLY_TRUSTED & -ROBUSTLY_TRUSTED).bit_length() - 1
    top, limit = centre.shift_right(low_bits), ROBUSTLY_TRUSTED >> low_bits
    return (top >= -limit) & (top < limit)

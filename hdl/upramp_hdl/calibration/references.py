"""What the reference pixels say of each sample, using only those that came before it."""

from amaranth import Cat, Mux, Signal, Value
from amaranth.lib import data
from amaranth.utils import exact_log2

from upramp_model import Build
from upramp_model.calibration.formats import (
    CENTRE,
    DEVIATION,
    DRIFT,
    FINE_BITS,
    LEVEL,
    LOST,
    MEAN,
    MOST_AVERAGED,
    MOST_OUTPUTS,
    REFERENCE_LIMIT,
    ROW_GAIN,
    ROW_MEMORIES,
    SHARE,
    SHARES,
    TOTAL,
    TRUSTED,
)
from upramp_model.formats import SAMPLE
from upramp_model.parameters import MOST_DETECTORS

from ..arithmetic.multiplier import Multiplier
from ..arithmetic.operators import fits, lookup, narrow, select
from ..fields import by_name
from ..pipeline import Block, Pipeline, shape
from ..record import read_layout
from ..storage.ram import Ram
from .pixel import ROLE
from .registers import REGISTERS

LANE = data.StructLayout({"detector": range(MOST_DETECTORS), "output": range(MOST_OUTPUTS)})
"""Where a sample comes from."""

_TALLY = data.StructLayout({"total": shape(TOTAL), "count": range(MOST_AVERAGED + 1), "offered": 1})


class Averager(Block):
    """Each lane's mean of the deviations that are kept, and whether all that were offered were left out.

    `fresh` marks a lane's first sample in a read. `deviation` and `kept` come `lead` clocks after the rest.
    """

    lead = 2

    def __init__(self) -> None:
        super().__init__(
            {
                "valid": 1,
                "lane": LANE.size,
                "fresh": 1,
                "offered": 1,
                "deviation": shape(DEVIATION),
                "kept": 1,
            },
            {"mean": shape(MEAN), "starved": 1},
        )

    def describe(self, p: Pipeline) -> None:
        self._tally(p)
        tally = p.tally
        p.step(total=tally.total, count=tally.count, starved=tally.offered & (tally.count == 0))
        p.step(share=lookup(p.count, SHARES))
        p.run("divide", Multiplier(shape(TOTAL), shape(SHARE)), a=p.total, b=p.share)
        p.let(mean=narrow(p.product.shift_right(SHARE.fraction - FINE_BITS), MEAN))

    def _tally(self, p: Pipeline) -> None:
        """A lane may come again before the RAM has its tally. It then takes the `latest` one instead."""
        m = p.m
        m.submodules.tallies = ram = Ram(_TALLY.size, 2**LANE.size)
        latest, tally = Signal(_TALLY.size, reset_less=True), Signal(_TALLY)
        m.d.comb += ram.read_address.eq(p.lane)
        # Whether the sample in stage 1 has the lane of the one a clock ahead of it, or two.
        follows_one, follows_two = (Signal(name=f"follows_{n}", reset_less=True) for n in ("one", "two"))
        p.step()
        m.d.sync += follows_one.eq(p.valid & (p.lane == self.lane))
        p.step(stored=Mux(p.fresh, 0, Mux(follows_two, latest, ram.data)), forwarded=follows_one)
        m.d.sync += follows_two.eq(p.valid & (p.lane == self.lane))
        assert p.stage == self.lead

        before = _TALLY(Mux(p.forwarded, latest, p.stored))
        counted = p.offered & self.kept & ~before.count[exact_log2(MOST_AVERAGED)]
        m.d.comb += [
            tally.total.eq(before.total + Mux(counted, self.deviation, 0)),
            tally.count.eq(before.count + counted),
            tally.offered.eq(before.offered | p.offered),
            ram.write_address.eq(p.lane),
            ram.write_data.eq(tally),
            ram.write.eq(p.valid),
        ]
        p.step(tally=tally)
        m.d.comb += latest.eq(p.tally)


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
        begin, used, detector = p.begin, p.used, p.detector
        own = select(detector, sums)
        drift = narrow(select(self.memory, [own.shift_right(bits) for bits in shifts]), DRIFT)
        following = Signal.like(sums[0], name="following")
        p.m.d.comb += following.eq(own + p.target - drift)
        for n, total in enumerate(sums):
            with p.m.If(begin):
                p.m.d.sync += total.eq(0)
            with p.m.Elif(used & (detector == n)):
                p.m.d.sync += total.eq(following)
        p.step(drift=drift)


class References(Block):
    """`level = centre + mean + drift`, or LOST. The centre is the output's offset in the read before.

    `begin` comes before a read's first sample, and `fresh` with each lane's first.
    """

    def __init__(self, build: Build) -> None:
        super().__init__(
            {
                "limit": shape(REFERENCE_LIMIT),
                "row_filter": by_name(REGISTERS)["ROW_FILTER"].shape,
                "read": read_layout(build),
                "begin": 1,
                "valid": 1,
                "lane": LANE.size,
                "fresh": 1,
                "q": shape(SAMPLE),
                "full_bias": shape(SAMPLE),
                "role": ROLE,
            },
            {"level": shape(LEVEL), "lost": 1},
        )

    def describe(self, p: Pipeline) -> None:
        m, read = p.m, self.read
        # One half holds the centres of this read, while the other gathers those of the next.
        m.submodules.centres = centres = Ram(shape(CENTRE), 2 << LANE.size)
        m.d.comb += centres.read_address.eq(Cat(p.lane, read.k[0]))
        p.step(residual=p.q - p.full_bias, for_output=self.role.for_output, for_row=self.role.for_row)
        p.step(centre=narrow(Mux(read.first, 0, centres.data), CENTRE))

        deviation, kept = Signal(shape(DEVIATION)), Signal()
        lane = {"valid": p.valid, "lane": p.lane, "fresh": p.fresh, "offered": p.for_output}
        p.start("averager", Averager(), **lane, deviation=deviation, kept=kept)
        due = p.stage + Averager.lead
        p.step(wide=p.residual - p.centre)
        p.step(deviation=narrow(p.wide, DEVIATION), kept=_within(p.wide, self.limit))
        assert p.stage == due
        m.d.comb += [deviation.eq(p.deviation), kept.eq(p.kept)]
        p.step(used=p.valid & p.for_row & p.kept)

        p.wait("mean")
        p.step(
            offset=p.centre.shift_left(FINE_BITS) + p.mean,
            beyond=narrow(p.deviation.shift_left(FINE_BITS) - p.mean, MEAN),
            # Padding may name a lane that was never written, and must not show what that holds.
            lost=~p.valid | p.starved | ~fits(p.centre, TRUSTED),
        )
        m.d.comb += [
            centres.write_address.eq(Cat(p.lane, ~read.k[0])),
            centres.write_data.eq(p.offset.shift_right(FINE_BITS)),
            centres.write.eq(p.valid),
        ]
        row = {"begin": p.begin, "detector": LANE(p.lane).detector, "beyond": p.beyond, "used": p.used}
        p.run("drift", Drift(), **row, gain=self.row_filter.gain, memory=self.row_filter.memory)
        level = (p.offset + p.drift + (1 << FINE_BITS - 1)).shift_right(FINE_BITS)
        p.step(level=narrow(Mux(p.lost, LOST, level), LEVEL))


def _within(value: Value, limit: Value) -> Value:
    """`|value| <= limit`. A negative value's complement is one short, which the low bit makes up for."""
    negative = value[-1]
    return fits(value, DEVIATION) & (
        Cat(negative, value[: len(limit)] ^ negative.replicate(len(limit))) <= Cat(0, limit)
    )

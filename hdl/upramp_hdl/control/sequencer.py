"""Pairs each sample of a read with its pixel's state. The datapath's only point of backpressure."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from upramp_model import Build
from upramp_model.formats import SAMPLE
from upramp_model.parameters import MOST_DETECTORS

from ..arithmetic.operators import select
from ..common_registers import SAMPLE_COUNT
from ..layout import GROUP
from ..record import SLOT, sample_layout
from ..registers import config_layout
from .intake import MARKED_SAMPLE


class Sequencer(wiring.Component):
    """After `begin` it issues one slot for each sample of the read, then padding up to a whole GROUP.

    It counts samples itself, and only checks `tuser` and `tlast` against the count.
    `slot`, `raw` and `ends_pixel` come `latency` after the issue, and `sample` and `state` `lag` later.
    """

    latency = 1
    lag = 1

    def __init__(self, build: Build, state_bits: int) -> None:
        super().__init__(
            {
                "config": In(config_layout(build)),
                "last_sample": In(SAMPLE_COUNT.width),
                "begin": In(1),
                "first_read": In(1),
                "room": In(1),  # the writer can take all that is in flight, and more
                "samples": In(stream.Signature(MARKED_SAMPLE)),
                "states": In(stream.Signature(state_bits)),
                "issue": Out(1),
                "slot": Out(SLOT),
                "sample": Out(sample_layout(build)),
                "state": Out(state_bits),
                "raw": Out(SAMPLE.width),
                "ends_pixel": Out(1),  # the slot is the last detector's
                "short_read": Out(1),
                "long_read": Out(1),
                "bad_tuser": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, samples, states = self.config, self.samples, self.states

        self.sampling = sampling = Signal()
        self.padding = padding = Signal()
        self.counting_in = counting_in = Signal()
        issue, take = self.issue, Signal()
        may_issue = self.room & (self.first_read | states.valid)
        m.d.comb += [
            take.eq(may_issue & sampling & samples.valid),
            issue.eq(take | (may_issue & padding)),
            samples.ready.eq(may_issue & sampling),
            states.ready.eq(self.room & ~self.first_read & (padding | (sampling & samples.valid))),
        ]

        # It counts one ahead, so that `last` is a register.
        self.following = following = Signal(SAMPLE_COUNT.width)
        self.first = first = Signal()
        self.last = last = Signal()
        m.d.sync += counting_in.eq(self.begin)
        with m.If(self.begin):
            m.d.sync += following.eq(0)
        with m.Elif(counting_in | take):
            m.d.sync += following.eq(following + 1)
        with m.If(counting_in | take):
            m.d.sync += [first.eq(counting_in), last.eq(following == self.last_sample)]

        self.place = place = Signal(range(GROUP))
        ends_samples, ends_group = padding | last, place == GROUP - 1
        with m.If(counting_in):
            m.d.sync += sampling.eq(1)
        with m.If(issue):
            m.d.sync += place.eq(place + 1)
            with m.If(ends_samples):
                m.d.sync += [sampling.eq(0), padding.eq(~ends_group)]

        detector = Signal(range(MOST_DETECTORS))
        ends_pixel = detector + 1 == config.detectors
        with m.If(take):
            m.d.sync += detector.eq(Mux(ends_pixel, 0, detector + 1))

        m.d.sync += [
            self.slot.valid.eq(issue),
            self.slot.real.eq(take),
            self.slot.ends_read.eq(issue & ends_samples & ends_group),
            self.ends_pixel.eq(ends_pixel),
        ]
        self._load(m, detector, first, last)
        return m

    def _load(self, m: Module, detector: Value, first: Value, last: Value) -> None:
        """The slot's data. Nothing stands between the input buffer's block RAM and the first register."""
        config, real = self.config, self.slot.real
        marked = Signal(MARKED_SAMPLE, reset_less=True)
        slot_detector = Signal.like(detector)
        ceiling = Signal(SAMPLE.width, reset_less=True)
        was_first = Signal()
        was_last = Signal()
        m.d.sync += [
            marked.eq(self.samples.payload),
            slot_detector.eq(detector),
            ceiling.eq(select(detector, [config[f"limits{n}"].ceiling for n in range(MOST_DETECTORS)])),
            was_first.eq(first),
            was_last.eq(last),
        ]
        m.d.comb += self.raw.eq(marked.value)

        q = marked.value ^ config.options.invert.replicate(SAMPLE.width)
        m.d.sync += [
            self.sample.q.eq(Mux(real, q, 0)),
            self.sample.detector.eq(slot_detector),
            self.sample.full.eq(real & (q >= ceiling)),
            self.sample.clipped.eq(real & config.floor.enable & (q <= config.floor.level)),
            self.state.eq(Mux(self.first_read, 0, self.states.payload)),
            self.short_read.eq(real & marked.last & ~was_last),
            self.long_read.eq(real & ~marked.last & was_last),
            self.bad_tuser.eq(real & (marked.first != was_first)),
        ]

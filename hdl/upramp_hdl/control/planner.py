"""Works out the sizes that follow from the settings, and whether the settings are possible."""

from itertools import combinations, permutations

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from upramp_model import Build, Window
from upramp_model.formats import LEAST_FITTED_READS
from upramp_model.parameters import MOST_DETECTORS, PIXEL_COUNT

from ..arithmetic.bit_serial import add, below, collect, less_one, nonzero, subtract, times
from ..common_registers import SAMPLE_COUNT
from ..layout import GROUP, WINDOW_BYTES, WORD_BITS
from ..memory.bursts import BURST_ADDRESS, BURST_LENGTH, region_layout
from ..pipeline import Pipeline, history
from ..record import RESULT_LAYOUT
from ..registers import config_layout
from ..stages import fetched_words, stage_types, state_code
from ..storage.sentry import sentry

# Addresses here count units of a word over GROUP, so that a pixel takes a whole number of them in any buffer.
_UNIT_BITS = WORD_BITS // GROUP
_IN_WORD = exact_log2(GROUP)
_IN_BURST = _IN_WORD + BURST_LENGTH.width
_ADDRESS_BITS = _IN_BURST + BURST_ADDRESS.width


def buffers(build: Build) -> list[str]:
    return ["state", "result", "window", *(words.name for words in fetched_words(build))]


def plan_layout(build: Build) -> data.StructLayout:
    frame = region_layout(SAMPLE_COUNT.width - BURST_LENGTH.width)
    window = region_layout((build.max_reads * MOST_DETECTORS).bit_length() + bool(fetched_words(build)))
    return data.StructLayout(
        {
            "last_sample": SAMPLE_COUNT.width,  # the index in a read
            "row_gap": PIXEL_COUNT.width,  # from the end of one row of the window to the next row
            **{name: window if name == "window" else frame for name in buffers(build)},
        }
    )


def _counts_fit(config: data.View, build: Build) -> Value:
    """Those of few bits, which are checked all at once."""
    rules = [config.detectors != 0, config.detectors <= MOST_DETECTORS, config.reads <= build.max_reads]
    return Cat(*rules, *(stage.possible(config) for stage in stage_types(build))).all()


class Planner(wiring.Component):
    """It is needed once an exposure, so it works one bit a clock.

    It begins at its reset, when the settings must hold still. Its outputs hold from `latency` clocks
    after that, when it is `done`. It is `damaged` if a bit of the plan flips after that.
    """

    def __init__(self, build: Build) -> None:
        self._build, self._words = build, fetched_words(build)
        item_bits = {"state": state_code(build).word_bits, "result": RESULT_LAYOUT.size}
        item_bits |= {words.name: words.bits for words in self._words}
        self._units = {name: bits // _UNIT_BITS for name, bits in item_bits.items()}
        super().__init__(
            {
                "config": In(config_layout(build)),
                "plan": Out(plan_layout(build)),
                "possible": Out(1),
                "done": Out(1),
                "damaged": Out(1),
            }
        )
        self._m = m = Module()
        self.place = place = Signal(range(_ADDRESS_BITS + 1))
        m.d.sync += place.eq(place + ~place.all())
        p = Pipeline(m)
        self._kept: list[Value] = []
        self._shifting: list[Value] = []
        self._fetch(p, place)
        self._size(p)
        self._check(p)
        self.ended = history(m, place.all(), p.stage, name="ended")
        m.d.comb += [self.possible.eq(p.possible), self.done.eq(self.ended[-1])]
        # A stray shift changes many bits, which may keep their parity.
        shifted = self.done & Cat(self._shifting).any()
        m.d.comb += self.damaged.eq(sentry(m, Cat(self._kept), self.done) | shifted)
        self.latency = 2 ** len(place) - 1 + p.stage

    def _fetch(self, p: Pipeline, place: Value) -> None:
        """Bit `place` of each number. From the last place on, every bit is 0."""
        config, plan = self.config, self.plan
        assert WINDOW_BYTES * 8 == _UNIT_BITS << _IN_BURST
        numbers = {
            "pixels": config.pixels,
            "reads": config.reads,
            "skip": config.skip,
            "margin": Const(LEAST_FITTED_READS),
            "pitch": config.window_step,
            "pitches": config.window_step.shift_left(exact_log2(Window.COLUMNS)),
            "stride": config.window_stride,
            "one_window": config.reads[: self._build.count.width].shift_left(_IN_BURST),
            "padding": Const(GROUP - 1),
            **{f"{name}_base": config[f"{name}_base"].shift_left(_IN_BURST) for name in buffers(self._build)},
        }
        p.step(
            **{name: number.bit_select(place, 1) for name, number in numbers.items()},
            first=place == 0,
            in_samples=place < len(plan.last_sample),
            in_gap=place < len(plan.row_gap),
            in_frame=place < _IN_BURST + len(plan.state.last_burst),
            in_window=place < _IN_BURST + len(plan.window.last_burst),
            past_memory=place >= _ADDRESS_BITS,
        )

    def _size(self, p: Pipeline) -> None:
        """Fills the plan. `p.state_last` and the like are offsets into each buffer's last word."""
        config, plan = self.config, self.plan
        p.step(
            samples=times(p, p.pixels, config.detectors),
            windows=times(p, p.one_window, config.detectors),
            row_span=subtract(p, p.pitches, p.pitch),
            least_reads=add(p, p.skip, p.margin),
            **{f"{words.name}_used": words.wanted(config) for words in self._words},
        )
        # Words mark the window, which then keeps a level beside each sample.
        p.let(paired=Cat(getattr(p, f"{words.name}_used") for words in self._words).any())
        p.step(
            last_sample=less_one(p, p.samples),
            window=add(p, p.windows, p.windows & p.paired),
            row_gap=subtract(p, p.stride, p.row_span),
        )
        last_sample = self._collect(p, "last_sample", p.in_samples, len(plan.last_sample))
        row_gap = self._collect(p, "row_gap", p.in_gap, len(plan.row_gap))
        last_slot = p.last_sample | p.padding
        p.step(
            window_last=less_one(p, p.window),
            **{f"{name}_last": times(p, last_slot, Const(units, 3)) for name, units in self._units.items()},
        )

        p.m.d.comb += [plan.last_sample.eq(last_sample), plan.row_gap.eq(row_gap)]
        for name in buffers(self._build):
            region = plan[name]
            last_word = Cat(region.tail, region.last_burst)
            if name == "window":
                bursts = self._collect(p, "window_last", p.in_window, len(region.last_burst))
                value = Cat(Const(-1, BURST_LENGTH), bursts)
            elif (units := self._units[name]).bit_count() == 1:
                value = Cat([1] * exact_log2(units), last_sample[_IN_WORD:])
            else:
                value = self._collect(p, f"{name}_last", p.in_frame, len(last_word))
            p.m.d.comb += [last_word.eq(value), region.base.eq(config[f"{name}_base"])]

    def _collect(self, p: Pipeline, name: str, wanted: Value, width: int) -> Value:
        self._shifting.append(wanted)
        self._kept.append(collect(p, getattr(p, name), wanted, width, name=name))
        return self._kept[-1]

    def _check(self, p: Pipeline) -> None:
        """No buffer in use may wrap or overlap another, but results may start just where the state does."""
        config, names = self.config, buffers(self._build)

        def of(name: str, what: str) -> Value:
            return getattr(p, f"{name}_{what}")

        p.step(**{f"{name}_end": add(p, of(name, "base"), of(name, "last")) for name in names})
        p.step(
            any_pixels=nonzero(p, p.pixels),
            few_reads=below(p, p.reads, p.least_reads),
            any_step=nonzero(p, p.pitch),
            rows_apart=below(p, p.row_span, p.stride),
            moved=nonzero(p, p.state_base ^ p.result_base),
            **{f"{name}_wraps": nonzero(p, of(name, "end") & p.past_memory) for name in names},
            **{f"{a}_below_{b}": below(p, of(a, "end"), of(b, "base")) for a, b in permutations(names, 2)},
        )
        used = {"state": Const(1), "result": Const(1), "window": config.options.window}
        used |= {words.name: of(words.name, "used") for words in self._words}

        def apart(a: str, b: str) -> Value:
            allowed = ~p.moved if {a, b} == {"state", "result"} else ~(used[a] & used[b])
            return allowed | of(a, f"below_{b}") | of(b, f"below_{a}")

        p.step(
            counts_fit=_counts_fit(config, self._build) & p.any_pixels & ~p.few_reads,
            rows_fit=~used["window"] | p.paired | (p.any_step & p.rows_apart),
            wraps=Cat(used[name] & of(name, "wraps") for name in names).any(),
            apart=Cat(apart(a, b) for a, b in combinations(names, 2)).all(),
        )
        p.step(possible=p.counts_fit & p.rows_fit & ~p.wraps & p.apart)

    def elaborate(self, platform: object) -> Module:
        return self._m

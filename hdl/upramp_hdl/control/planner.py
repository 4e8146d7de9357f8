"""Works out the sizes that follow from the settings, and whether the settings are possible."""

from amaranth import Cat, Mux, Signal, Value
from amaranth.lib import data

from upramp_model import Build, Window
from upramp_model.formats import LEAST_FITTED_READS
from upramp_model.parameters import MOST_DETECTORS, PIXEL_COUNT

from ..estimator import RESULT_LAYOUT
from ..layout import BURST_BYTES, GROUP, WINDOW_BYTES, WORD_BITS
from ..memory.bursts import BURST_ADDRESS, BURST_LENGTH, region_layout
from ..pipeline import Block, Pipeline
from ..registers import SAMPLE_COUNT, config_layout

BUFFERS = ("state", "result", "window")


def plan_layout(build: Build) -> data.StructLayout:
    frame = region_layout(SAMPLE_COUNT.width - BURST_LENGTH.width)
    return data.StructLayout(
        {
            "last_sample": SAMPLE_COUNT.width,  # the index in a read
            "row_gap": PIXEL_COUNT.width,  # from the end of one row of the window to the next row
            "state": frame,
            "result": frame,
            "window": region_layout((build.max_reads * MOST_DETECTORS).bit_length()),
        }
    )


def _times_detectors(count: Value, detectors: Value) -> Value:
    """For 1 to 4 detectors this takes one adder."""
    return Mux(detectors[0], count, 0) + Mux(detectors[2], count << 2, Mux(detectors[1], count << 1, 0))


def _last_word(last_group: Value, item_bits: int) -> Value:
    """The index of a frame's last word. A group takes 2, 3 or 4 words."""
    words = GROUP * item_bits // WORD_BITS
    if words == 3:
        return (Cat(1, last_group, 0) + Cat(last_group) + 1)[: len(last_group) + 2]
    return Cat([1] * (words.bit_length() - 1), last_group)


class Planner(Block):
    """Its outputs hold from `latency` clocks after the settings are latched."""

    steady = True

    def __init__(self, build: Build, state_bits: int) -> None:
        self._build, self._state_bits = build, state_bits
        super().__init__({"config": config_layout(build)}, {"plan": plan_layout(build), "possible": 1})

    def describe(self, p: Pipeline) -> None:
        config = self.config
        assert WINDOW_BYTES == BURST_BYTES and Window.COLUMNS == 32
        reads = config.reads[: self._build.count.width]
        p.step(
            samples=_times_detectors(config.pixels, config.detectors)[: SAMPLE_COUNT.width],
            window_bursts=_times_detectors(reads, config.detectors),
            row_span=config.window_step.shift_left(5) - config.window_step,
            fitted=config.reads - config.skip,
        )
        p.step(
            last_sample=(p.samples - 1)[: SAMPLE_COUNT.width],
            window_last=(p.window_bursts - 1)[: len(self.plan.window.last_burst)],
            row_gap=config.window_stride - p.row_span,
            counts_fit=(config.pixels != 0)
            & (config.detectors != 0)
            & (config.detectors <= MOST_DETECTORS)
            & (config.reads <= self._build.max_reads)
            & (p.fitted >= LEAST_FITTED_READS),
        )
        last_group = p.last_sample[(GROUP - 1).bit_length() :]
        p.step(
            state_last=_last_word(last_group, self._state_bits),
            rows_ordered=(config.window_step != 0) & ~p.row_gap[-1] & p.row_gap.any(),
        )

        plan = Signal.like(self.plan, name="planned")
        p.m.d.comb += [
            plan.last_sample.eq(p.last_sample),
            plan.row_gap.eq(p.row_gap),
            Cat(plan.state.tail, plan.state.last_burst).eq(p.state_last),
            Cat(plan.result.tail, plan.result.last_burst).eq(_last_word(last_group, RESULT_LAYOUT.size)),
            plan.window.last_burst.eq(p.window_last),
            plan.window.tail.eq(-1),
            *(plan[name].base.eq(config[f"{name}_base"]) for name in BUFFERS),
        ]
        p.let(plan=plan)
        self._check_buffers(p, plan)
        p.step(
            possible=p.counts_fit & p.frames_fit & (~config.options.window | (p.rows_ordered & p.window_fits))
        )

    def _check_buffers(self, p: Pipeline, plan: data.View) -> None:
        """No buffer may wrap or overlap another, but results may start exactly where the state does."""
        p.step(**{f"{name}_end": plan[name].base + plan[name].last_burst for name in BUFFERS})
        ends = {name: getattr(p, f"{name}_end") for name in BUFFERS}
        p.step(
            in_place=plan.result.base == plan.state.base,
            **{f"{a}_below_{b}": ends[a] < plan[b].base for a in BUFFERS for b in BUFFERS if a != b},
        )

        def apart(a: str, b: str) -> Value:
            return getattr(p, f"{a}_below_{b}") | getattr(p, f"{b}_below_{a}")

        wraps = {name: end[BURST_ADDRESS.width :].any() for name, end in ends.items()}
        p.step(
            frames_fit=~wraps["state"] & ~wraps["result"] & (p.in_place | apart("state", "result")),
            window_fits=~wraps["window"] & apart("window", "state") & apart("window", "result"),
        )

# amaranth: UnusedElaboratable=no
"""Pipelines, and stages joined by the names of their fields."""

from dataclasses import replace

import pytest
from amaranth import Module, Signal
from amaranth.sim import Simulator

from tb.support.builds import ALL, DEFAULT
from upramp_hdl import stages as rtl
from upramp_hdl.chain import Chain
from upramp_hdl.pipeline import Pipeline
from upramp_hdl.record import SLOT
from upramp_hdl.registers import config_layout
from upramp_hdl.stage import Stage
from upramp_model import stages as model

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
WIDE = 60


@pytest.mark.parametrize("name", ["a", "stage", "wait"])
@pytest.mark.parametrize("give", [Pipeline.let, Pipeline.step])
def test_a_pipeline_refuses_a_name_that_it_has(give, name):
    with pytest.raises(ValueError, match=f"already has a '{name}'"):
        give(Pipeline(Module(), {"a": Signal()}), **{name: Signal()})


def test_a_popped_name_is_free():
    p = Pipeline(Module(), {"a": Signal(3)})
    p.step(a=p.pop("a") + 1)
    assert (len(p.a), p.ready("a")) == (4, 1)


def test_a_pipeline_makes_no_register_under_a_condition():
    p = Pipeline(Module(), {"a": Signal()})
    p.step()
    with p.m.If(Signal()), pytest.raises(ValueError, match="condition"):
        p.at("a", 1)


class Slow(Stage):
    name = "slow"

    def describe(self, p):
        self.take(a=8)
        p.stage += 12
        self.give(a=(p.a + 1)[:8])


class Late(Stage):
    name = "late"

    def describe(self, p):
        self.take(wide=WIDE)
        p.step()
        self.take(a=8)
        self.accept(absent=8)
        self.give(total=p.wide + p.a + p.absent)


def chain(*kinds, **fields):
    m, stages = Module(), [kind(DEFAULT, rtl.state_code(DEFAULT)) for kind in kinds]
    return m, Chain(
        m, Pipeline(m, fields | {"slot": Signal(SLOT)}), stages, Signal(config_layout(DEFAULT)), {}
    )


def test_each_stage_gets_the_fields_of_one_record(rng):
    a, wide = Signal(8), Signal(WIDE)
    m, joined = chain(Slow, Late, a=a, wide=wide)
    assert joined.starts == {"slow": 0, "late": 11}
    total, seen = joined.record.at("total", 12), []
    inputs = rng.integers(0, (255, 2**WIDE), (40, 2))

    async def bench(context):
        for values in inputs.tolist():
            for signal, value in zip((a, wide), values, strict=True):
                context.set(signal, value)
            seen.append(context.get(total))
            await context.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    assert seen[12:] == (inputs.sum(axis=1) + 1)[:-12].tolist()


def test_fields_that_do_not_match_are_refused():
    with pytest.raises(ValueError, match="no stage before late gives wide"):
        chain(Late, a=Signal(8))
    with pytest.raises(ValueError, match="slow takes a as"):
        chain(Slow, a=Signal(9))
    with pytest.raises(ValueError, match="already has a 'total'"):
        chain(Late, a=Signal(8), wide=Signal(WIDE), total=Signal())


@pytest.mark.parametrize("name", ALL)
def test_the_model_has_the_same_stages(name):
    ours, twins = ([stage.__name__ for stage in side.stage_types(ALL[name])] for side in (rtl, model))
    assert [stage for stage in ours if stage not in ("Checker", "Solve", "Sealer")] == twins


@pytest.mark.parametrize("max_reads", [15, 100, 255])
def test_a_compact_state_fills_its_word_whatever_the_most_reads(max_reads):
    assert rtl.state_code(replace(ALL["compact"], max_reads=max_reads)).word_bits == 64

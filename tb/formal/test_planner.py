"""The planner at full width, for any settings."""

from itertools import combinations

import pytest
from amaranth import Cat, Mux, Signal

from tb.formal.builds import BUILDS, label
from tb.formal.engine.proof import Proof, implies
from tb.formal.engine.verdicts import Fault, assert_holds, for_each_fault
from tb.formal.properties.planner import calibrating, counts_in_range, in_use, plan_facts
from tb.formal.properties.reader import end, fits
from upramp_hdl.arithmetic import bit_serial
from upramp_hdl.control import planner
from upramp_hdl.layout import ADDRESS_BITS, BURST_BYTES
from upramp_model import Build, Window

pytestmark = pytest.mark.slow


def planner_proof(build):
    block = planner.Planner(build)
    proof = Proof(block, clocks=block.latency + 3, depth=block.latency + 1)
    config, possible = block.config, block.possible
    proof.hold(config, _crowded_settings(proof, config.shape(), build))
    settled = _claim_timing(proof, proof.inside)
    for name, fact in plan_facts(proof, proof.inside, settled).items():
        proof.claim(name, fact)
    counts = counts_in_range(config, build)
    allowed = proof.wire(counts & _layout_allowed(config, block.plan, build))
    proof.claim("possible means that the rules are kept", possible == allowed, when=settled)

    proof.cover("a window is possible", settled & possible & config.options.window)
    proof.cover(
        "results in place are possible", settled & possible & (config.state_base == config.result_base)
    )
    proof.cover(
        "the last burst of memory is usable",
        settled & possible & (end(block.plan.state) > 2**ADDRESS_BITS - BURST_BYTES),
    )
    proof.cover("buffers are refused", settled & counts & ~possible & ~config.options.window)
    return proof


def _claim_timing(proof, inside):
    """Returns whether the latency has passed."""
    age, last = proof.clocks_since(0, inside.latency, init=0), 2 ** len(inside.place) - 1
    proof.claim("place counts the clocks", inside.place == Mux(age < last, age, last))
    for stage, ended in enumerate(inside.ended[1:], 1):
        proof.claim(f"the last place reaches stage {stage} in time", ended == (age >= last + stage))
    return age == inside.latency


def _layout_allowed(config, plan, build):
    def apart(a, b):
        return (end(a) <= b.base * BURST_BYTES) | (end(b) <= a.base * BURST_BYTES)

    used, rules = in_use(config, build), []
    for a, b in combinations(used, 2):
        in_place = (plan[a].base == plan[b].base) & ((a, b) == ("state", "result"))
        rules.append(implies(used[a] & used[b], in_place | apart(plan[a], plan[b])))
    step, stride = config.window_step, config.window_stride
    rows = (step >= 1) & (stride + step > Window.COLUMNS * step)
    rules.append(implies(config.options.window & ~calibrating(config, build), rows))
    return Cat(*rules, *(implies(used[name], fits(plan[name])) for name in used)).all()


def _crowded_settings(proof, layout, build):
    """Small buffers near the top of memory, where they often touch, overlap or wrap."""
    config = Signal(layout)
    widths = {
        "pixels": 6,
        "detectors": 3,
        "reads": 3,
        "skip": 1,
        "options": 3,
        "window_step": 2,
        "window_stride": 8,
    } | ({"corrections": 1, "outputs": 6} if build.calibrated else {})
    proof.m.d.comb += [config[name].eq(proof.noise(width)) for name, width in widths.items()]
    if build.neighbours:
        proof.m.d.comb += [config.neighbours.outputs.eq(1), config.neighbours.strip.eq(proof.noise(8))]
    bases = {name: -1 - proof.noise(5) for name in planner.buffers(build)}
    bases["result"] = Mux(proof.noise(2), bases["result"], bases["state"])
    proof.m.d.comb += [config[f"{name}_base"].eq(base) for name, base in bases.items()]
    return config


@pytest.mark.parametrize("build", BUILDS, ids=label)
def test_planner(build, seed):
    assert_holds(planner_proof(build), seed)


@for_each_fault(
    Fault("the state region is the documented buffer", planner.Planner._size, " | p.padding", ""),
    Fault("the plan counts the samples", bit_serial.add, "Mux(a ^ b, carry, a)", "a & b"),
    Fault(
        "possible means that counts are in range and no buffer wraps",
        planner.Planner._check,
        "~p.wraps & ",
        "",
    ),
    Fault(
        "possible means that the rules are kept",
        planner.Planner._check,
        'below(p, of(a, "end"), of(b, "base"))',
        'below(p, of(a, "base"), of(b, "base"))',
    ),
)
def test_planted_fault(fault, seed):
    fault.assert_caught(lambda: planner_proof(Build()), seed)

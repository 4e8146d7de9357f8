"""The sizes of the buffers, in bytes and as the manual gives them."""

from amaranth import Cat, Mux

from upramp_hdl.control.planner import buffers
from upramp_hdl.layout import GROUP, WINDOW_BYTES, WORD_BYTES
from upramp_hdl.stages import fetched_words, state_code
from upramp_model.calibration.formats import MOST_LANES, MOST_OUTPUTS
from upramp_model.formats import LEAST_FITTED_READS, RESULT
from upramp_model.neighbours.grid import LEAST_LEAD, LEAST_STRIP, MOST_COLUMNS
from upramp_model.parameters import MOST_DETECTORS

from ..engine.proof import implies
from .position import last_word
from .reader import fits


def calibrating(config, build):
    return Cat(words.wanted(config) for words in fetched_words(build)).any()


def counts_in_range(config, build):
    detectors = (config.detectors >= 1) & (config.detectors <= MOST_DETECTORS)
    reads = (config.reads >= config.skip + LEAST_FITTED_READS) & (config.reads <= build.max_reads)
    outputs = (config.outputs >= 1) & (config.outputs <= MOST_LANES) if build.calibrated else 1
    grid = 1
    if build.neighbours:
        strips, strip = config.neighbours.outputs, config.neighbours.strip
        narrowest = (strip >= LEAST_STRIP) & (strip * strips >= strips + LEAST_LEAD)
        grid = narrowest & (strip <= MOST_COLUMNS) & (strips <= MOST_OUTPUTS)
    return (config.pixels >= 1) & grid & detectors & reads & implies(calibrating(config, build), outputs)


def in_use(config, build):
    optional = {"window": config.options.window, "calibration": calibrating(config, build)}
    return {name: optional.get(name, 1) for name in buffers(build)}


def plan_facts(proof, planner, settled):
    """One proof claims these, and another assumes them. `settled`: the latency has passed since its reset."""
    config, plan = planner.config, planner.plan
    counts = proof.wire(counts_in_range(config, planner._build))

    facts = {"done comes after the latency": planner.done == settled}

    def fact(name, condition, when):
        facts[name] = implies(settled & when, condition)

    samples = plan.last_sample + 1
    fact("the plan counts the samples", samples == config.pixels * config.detectors, counts)
    slots = (plan.last_sample.shift_right((GROUP - 1).bit_length()) + 1) * GROUP
    sizes = {
        "state": slots * (state_code(planner._build).word_bits // 8),
        "result": slots * RESULT.itemsize,
        "window": config.reads
        * config.detectors
        * Mux(calibrating(config, planner._build), 2 * WINDOW_BYTES, WINDOW_BYTES),
        "calibration": slots * 4,
    }
    for name in buffers(planner._build):
        region = plan[name]
        exact = (region.base == config[f"{name}_base"]) & (
            (last_word(region) + 1) * WORD_BYTES == sizes[name]
        )
        fact(f"the {name} region is the documented buffer", exact, counts)

    unwrapped = Cat(
        implies(used, fits(plan[name])) for name, used in in_use(config, planner._build).items()
    ).all()
    fact("possible means that counts are in range and no buffer wraps", counts & unwrapped, planner.possible)
    outputs = Cat(plan, planner.possible)
    fact("the plan holds still", outputs == proof.past(outputs), proof.past(settled))
    return facts

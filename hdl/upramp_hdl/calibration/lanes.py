"""A lane is the samples that share one offset: those of an output, or of its odd or even columns."""

from collections.abc import Callable

from amaranth import Cat, Mux, Signal, Value
from amaranth.hdl import ValueLike
from amaranth.lib import data

from upramp_model.calibration.formats import MOST_LANES
from upramp_model.parameters import MOST_DETECTORS

from ..pipeline import Pipeline
from ..storage.ram import Ram

LANE = data.StructLayout({"detector": range(MOST_DETECTORS), "number": range(MOST_LANES)})


def step_lane(
    p: Pipeline, name: str, layout: data.StructLayout, first: ValueLike, update: Callable[[data.View], Value]
) -> Value:
    """A step that gives `p.<name>`: the `update` of what the last sample of `p.lane` left there.

    A `fresh` lane starts from `first`, which is needed a stage early. The RAM is read two stages early and
    written a stage late, so a lane may come again before the RAM has its value. It then takes that value
    from the pipeline. Returns whether a value in the RAM was damaged.
    """
    m, now = p.m, p.stage
    m.submodules[f"{name}_ram"] = ram = Ram(layout.size, 2**LANE.size, checked=True)
    before = Signal(layout, name=f"{name}_before", reset_less=True)
    after = Signal(layout, name=f"{name}_after")
    m.d.comb += after.eq(update(before))
    p.step(**{name: after})

    # Bit n: the sample that is a stage early has the lane of the one n + 1 clocks ahead of it.
    follows, asking = Signal(3, name=f"{name}_follows"), p.at("lane", now - 2)
    ahead = range(now - 1, now + 2)
    m.d.sync += follows.eq(Cat(p.at("valid", stage) & (p.at("lane", stage) == asking) for stage in ahead))
    fresh, stored = p.at("fresh", now - 1), Mux(follows[2], p.at(name, now + 2), ram.data)
    m.d.sync += before.eq(
        Mux(follows[0], after, Mux(fresh, first, Mux(follows[1], getattr(p, name), stored)))
    )
    m.d.comb += [
        ram.read_address.eq(asking),
        ram.used.eq(p.at("valid", now - 1) & ~fresh & ~follows.any()),
        ram.write_address.eq(p.lane),
        ram.write.eq(p.valid),
        ram.write_data.eq(getattr(p, name)),
    ]
    return ram.damaged

"""A lane is the samples that share one offset: those of an output, or of its odd or even columns."""

from collections.abc import Callable

from amaranth import Mux, Signal, Value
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

    A `fresh` lane starts from `first`, which is needed a stage early. The RAM is asked two stages early, so a
    lane may come again before the RAM has its value. It then takes the latest one instead.
    Returns whether a value in the RAM was damaged.
    """
    m, now = p.m, p.stage
    m.submodules[f"{name}_ram"] = ram = Ram(layout.size, 2**LANE.size, checked=True)
    asking, latest = p.at("lane", now - 2), Signal(layout.size, name=f"{name}_latest")
    follows_one, follows_two = (Signal(name=f"{name}_follows_{count}") for count in ("one", "two"))
    before, after = (
        Signal(layout, name=f"{name}_before", reset_less=True),
        Signal(layout, name=f"{name}_after"),
    )
    valid, fresh = p.at("valid", now - 1), p.at("fresh", now - 1)
    m.d.sync += [
        follows_one.eq(valid & (p.at("lane", now - 1) == asking)),
        follows_two.eq(p.valid & (p.lane == asking)),
        before.eq(Mux(follows_one, after, Mux(fresh, first, Mux(follows_two, latest, ram.data)))),
    ]
    m.d.comb += [
        after.eq(update(before)),
        ram.read_address.eq(asking),
        ram.used.eq(valid & ~fresh & ~follows_one & ~follows_two),
        ram.write_address.eq(p.lane),
        ram.write.eq(p.valid),
        ram.write_data.eq(after),
    ]
    p.step(**{name: after})
    m.d.comb += latest.eq(getattr(p, name))
    return ram.damaged

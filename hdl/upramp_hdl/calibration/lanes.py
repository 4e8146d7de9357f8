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
) -> None:
    """A step that gives `p.<name>`: the `update` of what the last sample of `p.lane` left there.

    A `fresh` lane starts from `first`, which is needed a stage early. The RAM is asked two stages early, so a
    lane may come again before the RAM has its value. It then takes the latest one instead.
    """
    m, now = p.m, p.stage
    m.submodules[f"{name}_ram"] = ram = Ram(layout.size, 2**LANE.size)
    asking, latest = p.at("lane", now - 2), Signal(layout.size, name=f"{name}_latest")
    follows_one, follows_two, forwarded = (
        Signal(name=f"{name}_{what}", reset_less=True) for what in ("follows_one", "follows_two", "forwarded")
    )
    stored = Signal(layout.size, name=f"{name}_stored", reset_less=True)
    m.d.sync += [
        follows_one.eq(p.at("valid", now - 1) & (p.at("lane", now - 1) == asking)),
        follows_two.eq(p.valid & (p.lane == asking)),
        forwarded.eq(follows_one),
        stored.eq(Mux(p.at("fresh", now - 1), first, Mux(follows_two, latest, ram.data))),
    ]
    before, after = Signal(layout, name=f"{name}_before"), Signal(layout, name=f"{name}_after")
    m.d.comb += [before.eq(Mux(forwarded, latest, stored)), after.eq(update(before))]
    m.d.comb += [ram.read_address.eq(asking), ram.write_address.eq(p.lane)]
    m.d.comb += [ram.write.eq(p.valid), ram.write_data.eq(after)]
    p.step(**{name: after})
    m.d.comb += latest.eq(getattr(p, name))

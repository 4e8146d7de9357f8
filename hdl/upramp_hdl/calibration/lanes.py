"""A lane is the samples that share one offset: those of an output, or of its odd or even columns."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from amaranth import Mux, Signal, Value
from amaranth.hdl import ValueLike
from amaranth.lib import data

from upramp_model.calibration.formats import MOST_LANES
from upramp_model.parameters import MOST_DETECTORS

from ..arithmetic.operators import select
from ..pipeline import Pipeline
from ..storage.ram import Ram

LANE = data.StructLayout({"detector": range(MOST_DETECTORS), "number": range(MOST_LANES)})

_UNSTORED = 3
"""For so many clocks after a lane's sample, a read of the RAM would miss what that sample left."""


class Change(NamedTuple):
    """Of one field. `when` becomes its flip-flops' enable, which suits a condition that comes late."""

    value: ValueLike
    when: ValueLike = 1


def find_repeats(p: Pipeline) -> None:
    """Gives `p.since` in the next stage: the clocks since this lane's last sample, or 0 if long ago."""
    since = Signal(range(_UNSTORED + 1), name="since", reset_less=True)
    nearest: ValueLike = 0
    for clocks in range(_UNSTORED, 0, -1):
        valid, lane = (p.at(name, p.stage + clocks) for name in ("valid", "lane"))
        nearest = Mux(valid & (lane == p.lane), clocks, nearest)
    p.m.d.sync += since.eq(nearest)
    p.put("since", p.stage + 1, since)


def step_lane(
    p: Pipeline,
    name: str,
    layout: data.StructLayout,
    update: Callable[[data.View], Mapping[str, Change]],
    *,
    fresh: Value,
    first: ValueLike,
) -> Value:
    """A step that gives `p.<name>`: the `update` of what the last sample of `p.lane` left there.

    A `fresh` lane starts from `first`, and both are needed a stage early. The RAM is read two stages early
    and written a stage late, so a lane may come again before the RAM has its value. It then takes that value
    from the pipeline. Returns whether a value in the RAM was damaged.
    """
    m, now = p.m, p.stage
    m.submodules[f"{name}_ram"] = ram = Ram(layout.size, 2**LANE.size, checked=True)
    before = Signal(layout, name=f"{name}_before", reset_less=True)
    changed, after = (Signal(layout, name=f"{name}_{part}") for part in ("changed", "after"))
    changes = update(before)
    p.step(**{name: after})

    since = p.at("since", now - 1)
    left = select(since, [ram.data, changed, *(p.at(name, now + clocks) for clocks in range(1, _UNSTORED))])
    coming = layout(Mux(fresh, first, left)[: layout.size])
    for field, (value, when) in changes.items():
        m.d.comb += [changed[field].eq(value), after[field].eq(Mux(when, value, before[field]))]
        with m.If(fresh | (since != 1) | when):
            m.d.sync += before[field].eq(coming[field])
    m.d.comb += [
        ram.read_address.eq(p.at("lane", now - 2)),
        ram.used.eq(p.at("valid", now - 1) & ~fresh & (since == 0)),
        ram.write_address.eq(p.lane),
        ram.write.eq(p.valid),
        ram.write_data.eq(getattr(p, name)),
    ]
    return ram.damaged

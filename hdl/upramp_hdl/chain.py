"""Joins stages by the names of their fields, and counts every delay between them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Const, Module, Value
from amaranth.lib import data

from .fields import pass_settings
from .pipeline import Pipeline
from .stage import Stage
from .storage.delay_line import DelayLine

_RING_BITS, _RING_CLOCKS = 48, 8
"""A field that is at least this wide, and waits this long, waits in block RAM."""


class Chain:
    """`record` has the first fields, and gains those that the stages give.

    The order of the stages says whose field each one takes. A stage starts as soon as its fields are ready,
    so two that need nothing of each other work side by side. `starts` has the clock of each, by name.
    """

    def __init__(
        self,
        m: Module,
        record: Pipeline,
        stages: Sequence[Stage],
        config: data.View,
        shared: Mapping[str, Any],
    ) -> None:
        self._m, self.record = m, record
        self._told: dict[str, list[Value]] = defaultdict(list)
        self.starts: dict[str, int] = {}
        self.entering: list[data.View] = []
        """The slots on their way to a stage that holds pixels back, youngest first."""
        for place, stage in enumerate(stages):
            m.submodules[stage.name] = stage
            m.d.comb += pass_settings(config, stage.config)
            m.d.comb += [port.eq(shared[name]) for name, port in vars(stage.shared).items()]
            for name, port in vars(stage.told).items():
                self._told[name].append(port)
            wanted_later = {name: None for later in stages[place + 1 :] for name in later.due}
            passing = [name for name in wanted_later if name in record and name not in stage.latency]
            self._join(stage, passing if stage.carry else [])

    def told(self, name: str) -> Value:
        return reduce(or_, self._told[name], Const(0))

    def _join(self, stage: Stage, carried: list[str]) -> None:
        record = self.record
        due = {
            name: clock for name, clock in stage.due.items() if name in record or name not in stage.optional
        }
        if missing := [name for name in due if name not in record]:
            raise ValueError(f"no stage before {stage.name} gives {', '.join(missing)}")
        needs = [*due.items(), *((name, stage.carried_at) for name in carried)]
        self.starts[stage.name] = start = max(record.ready(name) - clock for name, clock in needs)
        for name, clock in due.items():
            port, value = vars(stage.i)[name], self._field(name, start + clock)
            if Value.cast(port).shape() != Value.cast(value).shape():
                raise ValueError(f"{stage.name} takes {name} as {port.shape()}, but it is {value.shape()}")
            self._m.d.comb += port.eq(value)

        given = {name: (start + clock, vars(stage.o)[name]) for name, clock in stage.latency.items()}
        if stage.carry:
            self.entering = [record.at("slot", clock) for clock in range(start + stage.due["slot"] + 1)]
            fields = {name: self._field(name, start + stage.carried_at) for name in carried}
            layout = data.StructLayout({name: value.shape() for name, value in fields.items()})
            later = layout(stage.carry(Cat(fields.values())))
            given |= {name: (given["slot"][0], later[name]) for name in carried}
        for name, (clock, value) in given.items():
            if name in due or name in carried:
                record.forget(name)
            record.put(name, clock, value)

    def _field(self, name: str, clock: int) -> Any:
        ready = self.record.ready(name)
        value = self.record.at(name, ready)
        if len(Value.cast(value)) < _RING_BITS or clock - ready < _RING_CLOCKS:
            return self.record.at(name, clock)
        self._m.submodules[f"{name}_line"] = line = DelayLine(value.shape(), clock - ready)
        self._m.d.comb += [line.i.eq(value), line.used.eq(self.record.at("slot", clock).real)]
        self._told["damage"].append(line.damaged)
        return line.o

"""Pipelines that never stall, whose latencies are counted and not typed."""

from collections.abc import Mapping
from typing import Any

from amaranth import Module, Shape, Signal, Value
from amaranth.hdl import ShapeCastable, ShapeLike, ValueLike
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from upramp_model.formats import Fixed

STROBES = ("slot", "valid", "push", "leaving", "begin", "used")
"""The names in a pipeline whose registers are reset, since they say whether the others hold anything."""


def shape(number: Fixed) -> Shape:
    return Shape(number.width, number.signed)


def history(m: Module, value: ValueLike, cycles: int, *, name: str) -> list[Any]:
    """`value` now, a clock ago, and so on. Reset clears the line, so this suits valid bits and strobes."""
    line = [value]
    for cycle in range(1, cycles + 1):
        line.append(Signal.like(value, name=f"{name}_{cycle}"))
        m.d.sync += line[-1].eq(line[-2])
    return line


def delay(m: Module, value: ValueLike, cycles: int, *, name: str) -> Any:
    """`value` as it was `cycles` ago, or 0 if reset came since."""
    return history(m, value, cycles, name=name)[-1]


class Pipeline:
    """Named values moving through register stages. `p.name` is a value, delayed to the present stage.

    No register has an enable, and only STROBES have a reset, so that long delays become shift-register LUTs.
    A name is given once. To give it a new value, `pop` the old one.
    """

    def __init__(self, m: Module, values: Mapping[str, Any] | None = None) -> None:
        self.m = m
        self.stage = 0
        self._taps: dict[str, dict[int, Any]] = {}
        self.let(**values or {})

    def __contains__(self, name: str) -> bool:
        return name in self._taps

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self:
            raise AttributeError(f"the pipeline has no value {name!r}")
        return self.at(name, self.stage)

    def at(self, name: str, stage: int) -> Any:
        """A value as it is in any stage from its first."""
        taps = self._taps[name]
        if stage < min(taps):
            raise ValueError(f"{name!r} is not ready until stage {min(taps)}")
        if stage not in taps:
            taps[stage] = self._register(name, stage, self.at(name, stage - 1))
        return taps[stage]

    def ready(self, name: str) -> int:
        """The first stage that has a value."""
        return min(self._taps[name])

    def pop(self, name: str) -> Any:
        """A value in the present stage. Its name is then free."""
        value = self.at(name, self.stage)
        self.forget(name)
        return value

    def forget(self, name: str) -> None:
        del self._taps[name]

    def put(self, name: str, stage: int, value: ValueLike) -> None:
        """Name a value of any stage."""
        if name in self or hasattr(type(self), name) or name in vars(self):
            raise ValueError(f"the pipeline already has a {name!r}; pop it first, or choose another name")
        self._taps[name] = {stage: value}

    def _register(self, name: str, stage: int, value: Any) -> Any:
        if self.m.d._depth:
            raise ValueError(
                f"a register for {name!r} would share the condition around it; use it first outside"
            )
        register = Signal(Value.cast(value).shape(), name=f"{name}_{stage}", reset_less=name not in STROBES)
        self.m.d.sync += register.eq(value)
        layout = value.shape() if hasattr(value, "shape") else None
        return layout(register) if isinstance(layout, ShapeCastable) else register

    def let(self, **values: ValueLike) -> None:
        """Name values of the present stage."""
        for name, value in values.items():
            self.put(name, self.stage, value)

    def step(self, **values: ValueLike) -> None:
        """Register `values`, and move on one stage."""
        self.stage += 1
        self.let(**{name: self._register(name, self.stage, value) for name, value in values.items()})

    def start(self, name: str, block: "Block", /, **inputs: ValueLike) -> None:
        """Feed a block now. Its outputs join the pipeline under their own names, when they are ready."""
        self.m.submodules[name] = block
        for port, member in block.signature.members.items():
            if member.flow == In:
                self.m.d.comb += getattr(block, port).eq(inputs.pop(port))
            else:
                self.put(port, self.stage + block.latency, getattr(block, port))
        assert not inputs, f"{name} has no inputs {list(inputs)}"

    def run(self, name: str, block: "Block", /, **inputs: ValueLike) -> None:
        """Feed a block, and move on to the stage where its outputs are ready."""
        self.start(name, block, **inputs)
        self.stage += block.latency

    def wait(self, *names: str) -> None:
        """Move on until these values are ready."""
        self.stage = max([self.stage, *map(self.ready, names)])

    def join(self) -> None:
        """Move on until every block that was started has its outputs ready."""
        self.wait(*self._taps)


class Block(wiring.Component):
    """A pipeline that takes one set of inputs each clock and answers `latency` clocks later.

    `describe` reads a per-pixel input as `p.name`. It reads one that holds still while pixels are
    in flight as `self.name`, which costs no delay line. Outputs are taken from `p` by name.
    """

    def __init__(self, inputs: Mapping[str, ShapeLike], outputs: Mapping[str, ShapeLike]) -> None:
        super().__init__(
            {name: In(port) for name, port in inputs.items()}
            | {name: Out(port) for name, port in outputs.items()}
        )
        self._m = Module()
        p = Pipeline(self._m, {name: getattr(self, name) for name in inputs})
        self.describe(p)
        p.join()
        self._m.d.comb += [getattr(self, name).eq(getattr(p, name)) for name in outputs]
        self.latency = p.stage

    def describe(self, p: Pipeline) -> None:
        raise NotImplementedError

    def elaborate(self, platform: object) -> Module:
        return self._m

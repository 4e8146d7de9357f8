"""What a stage of the datapath is."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, ClassVar, NamedTuple

from amaranth import Const, Elaboratable, Module, Signal, Value
from amaranth.hdl import ShapeLike, ValueLike
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from upramp_model import Build, Settings
from upramp_model.guard import StateCode

from .common_registers import COMMON
from .fields import Register, port_layout, settings_layout
from .pipeline import Pipeline


class Words(NamedTuple):
    """A buffer that the host fills with one word for each pixel, and that is fetched anew in every read.

    The word is the record's field `name`, and the stage has a register `<NAME>_BASE`.
    """

    name: str
    bits: int
    wanted: Callable[[data.View], Value]
    """From the settings: whether this exposure fetches them."""


class HostLoaded(wiring.Component):
    """The part of a stage that the host loads through port registers. It outlives an exposure.

    `ready` says, two clocks after `config` is latched, whether an exposure may start.
    """

    name: ClassVar[str]

    def __init__(self, registers: tuple[Register, ...], members: dict[str, wiring.Member]) -> None:
        inputs = {"config": In(settings_layout(COMMON + registers)), "ports": In(port_layout(registers))}
        super().__init__(inputs | {"ready": Out(1)} | members)


class Stage(Elaboratable):
    """A pipeline that takes some fields of each pixel's record and gives others. It never stalls.

    `describe` builds the pipeline, and its ports come from the calls below. Each field is taken or given in
    the clock where that suits the stage, and the datapath delays the rest of the record to match.
    """

    name: ClassVar[str]
    """Of its instance in the Verilog."""
    registers: ClassVar[tuple[Register, ...]] = ()
    words: ClassVar[Words | None] = None
    tables: HostLoaded | None = None
    """The top of the design holds this clear of the reset that starts an exposure."""
    carry: Callable[[Value], Value] | None = None
    """A stage that holds pixels back takes the rest of the record through this, in the clock `carried_at`.

    It returns the record that goes with the `slot` which the stage gives.
    """
    carried_at = 0

    @staticmethod
    def encode(settings: Settings) -> dict[str, int]:
        """The values of its registers for an exposure."""
        return {}

    @classmethod
    def possible(cls, config: data.View) -> Value:
        """Whether the values of its registers are in range."""
        return Const(1)

    def __init__(self, build: Build, code: StateCode) -> None:
        """`code` says how the build's states lie in memory."""
        self.build, self.code, self.m = build, code, Module()
        self.i, self.o, self.shared, self.told = (SimpleNamespace() for _ in range(4))
        self.due: dict[str, int] = {}
        """The clock in which each field of `i` is taken."""
        self.latency: dict[str, int] = {}
        """The clock in which each field of `o` is given."""
        self.optional: set[str] = set()
        self.config = Signal(settings_layout(COMMON + self.registers))
        self._p = Pipeline(self.m)
        self.describe(self._p)

    def describe(self, p: Pipeline) -> None:
        raise NotImplementedError

    def take(self, **shapes: ShapeLike) -> None:
        """Fields of the record join the pipeline in its present stage."""
        for name, shape in shapes.items():
            vars(self.i)[name] = port = Signal(shape, name=f"i_{name}")
            self.due[name] = self._p.stage
            self._p.put(name, self._p.stage, port)

    def accept(self, **shapes: ShapeLike) -> None:
        """As `take`, but a field is 0 in a build where no stage gives it."""
        self.take(**shapes)
        self.optional |= shapes.keys()

    def give(self, **values: Any) -> None:
        """Values of the present stage join the record. Only a field that was taken may be replaced."""
        for name, value in values.items():
            vars(self.o)[name] = port = Signal(value.shape(), name=f"o_{name}")
            self.latency[name] = self._p.stage
            self.m.d.comb += port.eq(value)

    def share(self, name: str, shape: ShapeLike) -> Any:
        """A signal that the datapath gives to every stage, with no delay."""
        return vars(self.shared).setdefault(name, Signal(shape, name=name))

    def tell(self, **values: ValueLike) -> None:
        """Signals for the datapath, such as a `fault` or `damage`. It takes the OR of all its stages'."""
        for name, value in values.items():
            vars(self.told)[name] = port = Signal(Value.cast(value).shape(), name=name)
            self.m.d.comb += port.eq(value)

    @property
    def signature(self) -> wiring.Signature:
        def ports(group: SimpleNamespace) -> wiring.Signature:
            return wiring.Signature({name: Out(port.shape()) for name, port in vars(group).items()})

        inputs = {"config": In(self.config.shape()), "shared": In(ports(self.shared)), "i": In(ports(self.i))}
        return wiring.Signature(inputs | {"o": Out(ports(self.o)), "told": Out(ports(self.told))})

    def elaborate(self, platform: object) -> Module:
        return self.m

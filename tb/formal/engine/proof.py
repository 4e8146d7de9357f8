"""A block, what is assumed of its surroundings, and what is claimed of it."""

from copy import copy
from functools import cached_property

from amaranth import Cat, ClockDomain, Const, Fragment, Module, Mux, ResetInserter, Signal, Value
from amaranth.back import rtlil
from amaranth.hdl._ir import PortDirection
from amaranth.lib import wiring

from upramp_hdl.pipeline import delay

from .inside import Inside
from .netlists import flatten

LARGEST_MEMORY = 8
"""Rows. A deeper memory is taken to return anything at all."""


def implies(condition, consequence):
    return ~Value.cast(condition).bool() | Value.cast(consequence).bool()


class Proof:
    """Flip-flops power up in any state. So one reset, in the first clock, stands for every reset.

    Every input of the block that is not driven here may do anything that the assumptions allow.
    Hints do not narrow a proof: they only steer the `clocks` clocks in which traces are sought.
    The induction looks back `depth` clocks. Its claims are shared among `runs` of the solver, which is slow
    with several hard ones at once. Together they may take `deadline` seconds.
    """

    def __init__(self, block, *, clocks, depth=1, runs=1, deadline=300):
        self.clocks, self.depth, self.runs, self.deadline = clocks, depth, runs, deadline
        self.claims, self.covers = [], {}
        self.m = self._top = Module()
        self.m.domains.sync = domain = ClockDomain(local=True)
        self.clock, self.reset, self._guided = domain.clk, domain.rst, Signal()
        self._inputs = {"clock": self.clock, "reset": self.reset, "guided": self._guided}
        self._claimed, self._assumed, self._active, self._prefix = [], [], Const(1), ""

        self.inside = Inside(Fragment.get(block, None))
        self._shell = Module()
        self._shell.submodules.proof = self.m
        # The core makes a clock domain of its own, which cannot lie inside another of the same name.
        parent = self._shell if self.inside.fragment.domains else self.m
        parent.submodules.block = self.inside.fragment
        ports = [port for _, member, port in block.signature.flatten(block) if member.flow == wiring.In]
        self._from_rams = [*map(Value.cast, self.inside.remove_memories(deeper_than=LARGEST_MEMORY))]
        loose = [*map(Value.cast, ports), *self._from_rams]
        self._loose = {id(signal): signal for signal in loose if isinstance(signal, Signal)}

    def claim(self, name, condition, *, when=1):
        """`condition` holds in every clock where `when` does."""
        name = self._prefix + name
        assert name not in self.claims, name
        self.claims.append(name)
        self._claimed.append(self.wire(implies(self._active & Value.cast(when).bool(), condition)))

    def assume(self, condition, *, when=1):
        self._assumed.append(self.wire(implies(when, condition)))

    def cover(self, name, condition):
        """Some trace from reset keeps the assumptions and reaches `condition`."""
        name = self._prefix + name
        assert name not in self.covers, name
        self.covers[name] = self.wire(self._active & Value.cast(condition).bool())

    def cleared_by(self, clear):
        """The same proof, with registers that `clear` resets and claims that rest while it is high."""
        part = copy(self)
        part.m, part._active = Module(), ~clear
        self.m.submodules += ResetInserter(clear)(part.m)
        return part

    def of(self, name):
        """The same proof, with claims and covers that are named as those of a part."""
        part = copy(self)
        part._prefix += f"{name}: "
        return part

    def wire(self, value):
        """Amaranth builds an expression anew for each use, unless it has a signal."""
        signal = Signal(Value.cast(value).shape())
        self.m.d.comb += signal.eq(value)
        return signal

    def past(self, value, clocks=1):
        """`value` so many clocks ago, or 0 if reset came since."""
        return delay(self.m, Value.cast(value), clocks, name="past")

    def clocks_since(self, event, most, *, init):
        """0 in the clock after `event`. It stops at `most`."""
        clocks = Signal(range(most + 1), init=init)
        self.m.d.sync += clocks.eq(Mux(event, 0, Mux(clocks >= most, most, clocks + 1)))
        return clocks

    def noise(self, width, kind="noise"):
        self._inputs[f"{kind}_{len(self._inputs)}"] = signal = Signal(width)
        return signal

    def chance(self):
        """A bit for hints that is high always, often or never, for long stretches."""
        return self.noise(1, "chance")

    def drive(self, port, value):
        self._top.d.comb += self._loose.pop(id(Value.cast(port))).eq(value)

    def hinted(self, value, width=None):
        """Anything at all in the proof, and `value` in traces."""
        width = width or len(value)
        return self.wire(Mux(self._guided, value, self.noise(width))[:width])

    def hint(self, port, value):
        self.drive(port, self.hinted(value, len(Value.cast(port))))

    def hint_rams(self):
        """In traces, every large RAM that has no hint yet returns zeros, with the parity of a `Ram`."""
        for port in self._from_rams:
            if id(port) in self._loose:
                self.hint(port, 1 << len(port) - 1)

    def hold(self, port, hint):
        """`port` takes any value as reset ends, and keeps it."""
        held = Signal(len(Value.cast(port)), reset_less=True)
        chosen = self.hinted(hint, len(held))
        with self._top.If(self.reset):
            self._top.d.sync += held.eq(chosen)
        self.drive(port, held)

    @cached_property
    def netlists(self):
        self.m.d.comb += [port.eq(self.noise(len(port))) for port in self._loose.values()]
        outputs = {
            "claims": Cat(self._claimed),
            "covers": Cat(self.covers.values()),
            "assumed": Cat(self._assumed).all(),
        }
        ports = {name: (signal, PortDirection.Input) for name, signal in self._inputs.items()}
        ports |= {name: (self.wire(value), PortDirection.Output) for name, value in outputs.items()}
        return flatten(rtlil.convert(self._shell, ports=ports, emit_src=False))

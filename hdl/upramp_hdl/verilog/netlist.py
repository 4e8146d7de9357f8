"""Names the modules, ports and signals of Amaranth's netlist after what they are.

Amaranth settles a clash of names with a count of all the names before it, which any edit changes.
It has no public way to do otherwise, so this is the one place that works on its netlist.
"""

import inspect
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, count, product
from string import ascii_lowercase
from typing import Any, NamedTuple

from amaranth import Fragment, Module, Signal, Value
from amaranth.back import rtlil
from amaranth.hdl import _ir, _nir
from amaranth.hdl._ast import SignalDict
from amaranth.hdl._xfrm import TransformedElaboratable
from amaranth.lib import wiring

from .keywords import is_keyword


class ModuleNotes(NamedTuple):
    """What is known of a module, beyond its logic."""

    purpose: list[str]
    source: str
    ports: list[str]
    machines: dict[str, list[str]]
    """The states of each state machine, by the name of its register."""


class Names:
    """The names in one module."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)

    def take(self, *wishes: str, keywords: bool = False) -> str:
        """The first wish that is free, or else the first with letters after it. Keywords are not free."""
        letters = ("".join(some) for size in count(1) for some in product(ascii_lowercase[1:], repeat=size))
        for name in chain(wishes, (f"{wishes[0]}_{suffix}" for suffix in letters)):
            if name not in self._taken and (keywords or not is_keyword(name)):
                self._taken.add(name)
                return name
        raise AssertionError


def _plain(name: str) -> str:
    """No result begins or ends with an underscore, which leaves such names to `text.py`."""
    name = re.sub(r"\W", "_", re.sub(r"\$\d+", "", name), flags=re.ASCII).strip("_")
    return name if name[:1].isalpha() else f"value{name}"


def _maker(fragment: Fragment) -> Any:
    """The object whose `elaborate` made `fragment`, or None for a bare module."""
    origins = fragment.origins or ()
    return next((one for one in origins if not isinstance(one, Module | TransformedElaboratable)), None)


def _interface(maker: Any, joint: str = "__") -> Iterator[tuple[str, wiring.Member, Value]]:
    if isinstance(getattr(maker, "signature", None), wiring.Signature):
        for path, member, value in maker.signature.flatten(maker):
            yield joint.join(map(str, path)), member, Value.cast(value)


def _own_signals(maker: Any) -> list[Signal]:
    """A block's ports. Amaranth's own FIFOs have no signature, and keep theirs as attributes."""
    values = [value for *_, value in _interface(maker)] or getattr(maker, "__dict__", {}).values()
    return [value for value in values if isinstance(value, Signal)]


def _summary(documented: object) -> str:
    return inspect.cleandoc(documented.__doc__ or "").partition("\n\n")[0]


def _states(signal: Signal) -> list[str]:
    """Those of an FSM's register, from 0 up. Amaranth gives it a decoder that says `IDLE/0`."""
    states: list[str] = []
    if signal.name.endswith("_state") and inspect.isfunction(signal.decoder):
        with suppress(KeyError):
            for number in range(1 << len(signal)):
                states.append(signal.decoder(number).rpartition("/")[0])
    return states


class _Namer:
    def __init__(self, design: _ir.Design) -> None:
        self.netlist = _ir.build_netlist(design)
        # The netlist has a module for each plain fragment, in the same order.
        self.makers = [_maker(fragment) for fragment in design.fragments if type(fragment) is Fragment]
        self._top_ports = SignalDict((signal, name) for name, signal, _ in design.ports)
        for index, module in enumerate(self.netlist.modules):
            # Linters object to a signal that has the name of its own instance.
            names = Names(module.name[-1:] if index else module.ports)
            self._name_parts(module, names)
            self._name_signals(index, module, names)
            if index:
                module.ports = {self._port(module, port[0], names): port for port in module.ports.values()}

    def _name_parts(self, module: _nir.Module, names: Names) -> None:
        for index in module.submodules:
            part = self.netlist.modules[index]
            wish = type(self.makers[index]).__name__.lower() if "U$" in part.name[-1] else part.name[-1]
            # A keyword can be part of a module's name. `text.py` renames the instance.
            part.name = (*module.name, names.take(_plain(wish), keywords=True))
        for cell in (self.netlist.cells[index] for index in module.cells):
            if isinstance(cell, _nir.Memory | _nir.Instance):
                cell.name = names.take(_plain(cell.name))

    def _name_signals(self, index: int, module: _nir.Module, names: Names) -> None:
        """A net goes by the first of its names: the block's own port, a local signal, or a part's port."""
        used, named = module.signal_names, SignalDict()
        top_ports = SignalDict() if index else self._top_ports
        for signal in _own_signals(self.makers[index]):
            if signal in used and signal not in named:
                wish = _plain(signal.name)
                named[signal] = top_ports.get(signal) or names.take(wish, f"{wish}_port")
        of_parts = SignalDict(
            (signal, f"{self.netlist.modules[part].name[-1]}__{_plain(signal.name)}")
            for part in module.submodules
            for signal in _own_signals(self.makers[part])
        )
        for signal in sorted(used, key=lambda signal: signal in of_parts):
            if signal not in named:
                wish = of_parts.get(signal) or _plain(signal.name)
                named[signal] = top_ports.get(signal) or names.take(wish, f"{wish}_value")
        module.signal_names = named

    def _port(self, module: _nir.Module, nets: _nir.Value, names: Names) -> str:
        """The signal that a port carries, or the field or the bits of one."""
        for signal, name in module.signal_names.items():
            if self.netlist.signals[signal] == nets:
                return name
        for name, value in self._fields(module):
            if value == nets:
                return names.take(name)
        for name, value in self._fields(module):
            if nets[0] in value:
                low = value.index(nets[0])
                return names.take(
                    f"{name}_bits{low + len(nets) - 1}_{low}" if nets[1:] else f"{name}_bit{low}"
                )
        return names.take("link")

    def _fields(self, module: _nir.Module) -> Iterator[tuple[str, _nir.Value]]:
        """Every signal and field here, and then in the modules around."""
        for signal, name in module.signal_names.items():
            for path, field in self.netlist.signal_fields[signal].items():
                yield "__".join((name, *map(str, path))), field.value
        if module.parent is not None:
            yield from self._fields(self.netlist.modules[module.parent])

    def block(self, index: int) -> ModuleNotes:
        module, maker = self.netlist.modules[index], self.makers[index]
        machines = {name: states for one, name in module.signal_names.items() if (states := _states(one))}
        if maker is None:
            return self.block(module.parent)._replace(
                purpose=["Part of its parent."], ports=list(module.ports), machines=machines
            )
        kind = type(maker)
        source = f"{kind.__name__} in {kind.__module__.replace('.', '/')}.py"
        if index == 0:
            return ModuleNotes([_summary(kind)], source, list(self._top_ports.values()), machines)
        order = {name: place for place, name in enumerate(module.signal_names.values())}
        order |= {"clk": -2, "rst": -1}
        ports = sorted(module.ports, key=lambda name: (order.get(name, len(order)), name))
        # A file says what its blocks are for, and each class adds the rules that it keeps.
        return ModuleNotes([_summary(inspect.getmodule(kind)), _summary(kind)], source, ports, machines)


class _Emitter(rtlil.ModuleEmitter):
    def emit_memory(self, index: int, cell: _nir.Memory) -> None:
        """A RAM of zeros gets no initial contents, since each row is written before it is read."""
        if any(cell.init):
            super().emit_memory(index, cell)


def named_rtlil(component: wiring.Component, name: str) -> tuple[str, dict[str, ModuleNotes]]:
    """The design for Yosys, and its blocks by their paths, which have dots."""
    directions = {wiring.In: _ir.PortDirection.Input, wiring.Out: _ir.PortDirection.Output}
    # Verilog has no way to declare a port of no bits.
    listed = [one for one in _interface(component, "_") if len(one[-1])]
    ports = {port: (value, directions[member.flow]) for port, member, value in listed}
    namer = _Namer(Fragment.get(component, None).prepare(ports=ports, hierarchy=(name,)))
    netlist, written, blocks = namer.netlist, rtlil.Design(emit_src=False), {}
    empty = rtlil.EmptyModuleChecker(netlist)
    for index, module in enumerate(netlist.modules):
        if not empty.is_empty(index):
            path = ".".join(module.name)
            blocks[path] = namer.block(index)
            _Emitter(written.module(path), netlist, module, SignalDict(), empty).emit()
    return str(written), blocks

"""Reaches the parts and named attributes of a block, so that it needs no ports for the proofs."""

from amaranth import Const, Fragment, Signal
from amaranth.hdl import MemoryInstance


class Inside:
    """`inside.writer.sending` is the attribute `sending` of the submodule `writer`."""

    def __init__(self, fragment):
        self.fragment = fragment

    def __getattr__(self, name):
        for child, child_name, _ in self.fragment.subfragments:
            if child_name == name:
                return Inside(child)
        for origin in self.fragment.origins or ():
            if name in vars(origin) or name in vars(type(origin)):
                return getattr(origin, name)
        raise AttributeError(f"the block has no part or attribute called {name}")

    def in_state(self, name):
        """Whether the block's state machine is in that state."""
        return self.fsm.ongoing(name)

    def contents(self):
        """The contents of a small memory."""
        memory = self.fragment._data
        rows = [Signal(memory.shape) for _ in range(memory.depth)]
        for address, row in enumerate(rows):
            index = Const(address, range(memory.depth))
            self.fragment.read_port(domain="comb", addr=index, data=row, en=Const(1), transparent_for=())
        return rows

    def remove_memories(self, *, deeper_than):
        """Takes large memories out, and returns the signals that their read ports drove."""
        outputs = []
        for place, (child, *rest) in enumerate(self.fragment.subfragments):
            if isinstance(child, MemoryInstance) and child._data.depth > deeper_than:
                outputs += [port._data for port in child._read_ports]
                hollow = Fragment()
                hollow.origins = child.origins
                self.fragment.subfragments[place] = (hollow, *rest)
            else:
                outputs += Inside(child).remove_memories(deeper_than=deeper_than)
        return outputs

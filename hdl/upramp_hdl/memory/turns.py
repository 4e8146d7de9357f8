"""Keeps writes together, and reads together, since a DRAM loses time whenever its bus turns round."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

PATIENCE = 8
"""If this many words of read data pass while one word of write data waits, the two share a bus."""


class Turns(wiring.Component):
    """A run of `writing` begins when writes are `due`, and lasts until the writer is `spent`.

    Reads go on beside it, so a memory that can do both at once loses nothing. If they turn out to share a bus
    with writes, reads are `yielding` to each run, which begins when the last of them is `ending`.
    That is forgotten at each `new_frame`, in case memory was only busy for a while.
    """

    def __init__(self) -> None:
        inputs = {name: In(1) for name in ("due", "spent", "ending", "waiting", "passed", "new_frame")}
        super().__init__(inputs | {"writing": Out(1), "yielding": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        passed, shared, wanted = Signal(range(PATIENCE)), Signal(), Signal()
        with m.If(~self.waiting):
            m.d.sync += passed.eq(0)
        with m.Elif(self.passed):
            m.d.sync += passed.eq(passed + 1)
        m.d.sync += [
            shared.eq((shared | (passed == PATIENCE - 1)) & ~self.new_frame),
            wanted.eq(self.due | (wanted & ~self.spent)),
            self.yielding.eq(wanted & shared & ~self.spent),
            self.writing.eq(wanted & (self.writing | self.ending | ~shared)),
        ]
        return m

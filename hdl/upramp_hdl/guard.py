"""Checks each state on its way from memory, and seals it with check bits on its way back."""

from amaranth import Cat, Const, Module, Mux, Signal, Value

from upramp_model.guard import StateCode

from .pipeline import Pipeline
from .record import PIXEL_FLAGS, SLOT, read_layout
from .stage import Stage
from .storage.codes import flipped, seal, syndrome


def _stamp(m: Module, code: StateCode, step: Value) -> Signal:
    """It is 0 until the first `step`, and then the stamp of each read in turn."""
    stamp = Signal(code.check_bits)
    number = stamp[: code.stamp_bits]
    following = Mux(number.all(), 1, number + 1)[: code.stamp_bits]
    with m.If(step):
        m.d.sync += stamp.eq(Cat(following, following.xor() & code.corrects))
    return stamp


class Checker(Stage):
    """Turns the word that was `fetched` into a `state`, which may be `lost`. In read 0, all words are 0.

    A pixel is `struck` if it is lost, or had a transient in an earlier read.
    """

    name = "checker"

    def describe(self, p: Pipeline) -> None:
        code, read = self.code, self.share("read", read_layout(self.build))
        self.stamp = _stamp(p.m, code, self.share("begin", 1) & ~read.first)
        self.take(fetched=code.word_bits)
        p.let(stored=p.fetched[: code.data_bits])
        if code.corrects:
            self._repair(p)
            return
        self.give(state=p.stored)
        p.step(syndrome=syndrome(code, p.fetched, self.stamp), marked=p.stored.all())
        self.syndrome = p.syndrome
        self._judge(p, p.syndrome.any() | p.marked, p.stored)

    def _repair(self, p: Pipeline) -> None:
        """An odd syndrome is one flip. What an even one names does not matter, since that state is lost."""
        p.step(syndrome=syndrome(self.code, p.fetched, self.stamp))
        self.syndrome = p.syndrome
        p.step(
            state=p.stored ^ flipped(self.code, p.syndrome), single=p.syndrome.xor(), damaged=p.syndrome.any()
        )
        self.give(state=p.state)
        p.step(marked=p.state.all(), beyond_repair=p.damaged & ~p.single)
        self.take(slot=SLOT)
        self.tell(corrected=p.slot.real & p.single)
        self._judge(p, p.marked | p.beyond_repair, p.state)

    def _judge(self, p: Pipeline, lost: Value, state: Value) -> None:
        p.step(lost=lost, struck=lost | PIXEL_FLAGS(state[-PIXEL_FLAGS.size :]).transient)
        self.give(lost=p.lost, struck=p.struck)


class Sealer(Stage):
    """Gives the word to store: the `updated` state, or the mark of one that is `lost`, with check bits."""

    name = "sealer"

    def describe(self, p: Pipeline) -> None:
        code = self.code
        self.stamp = _stamp(p.m, code, self.share("begin", 1))
        self.take(updated=code.data_bits, lost=1)
        word = Mux(p.lost, seal(code, Const(code.lost, code.data_bits), 0), seal(code, p.updated, 0))
        self.give(sealed=word ^ self.stamp.shift_left(code.data_bits))

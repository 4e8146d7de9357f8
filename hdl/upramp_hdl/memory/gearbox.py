"""Packs items into words with no gaps, lowest bits first, and unpacks them again."""

from math import lcm

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..arithmetic.operators import select
from ..layout import WORD_BITS


def flow(width: int) -> wiring.Signature:
    """A stream that cannot be stalled."""
    return stream.Signature(width, always_ready=True)


def _offsets(item_bits: int) -> list[int]:
    """Where each item starts in its word, until the pattern repeats."""
    return [bit % WORD_BITS for bit in range(0, lcm(item_bits, WORD_BITS), item_bits)]


class Packer(wiring.Component):
    """A word leaves one clock after the item that completes it.

    If it is `shared`, the words of another packer pass through as `other`, in clocks when it has none.
    """

    latency = 1

    def __init__(self, item_bits: int, *, shared: bool = False) -> None:
        self._item_bits, self._shared = item_bits, shared
        other = {"other": In(flow(WORD_BITS))} if shared else {}
        super().__init__({"i": In(flow(item_bits)), "o": Out(flow(WORD_BITS))} | other)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        offsets = _offsets(self._item_bits)
        self.phase = phase = Signal(range(len(offsets)))
        before = [offset for offset in offsets if offset + self._item_bits >= WORD_BITS]

        # The latest items, newest on top. Each word is a slice of them.
        history = Signal(max(before) + self._item_bits, reset_less=True)
        with m.If(self.i.valid):
            m.d.sync += [history.eq(Cat(history[self._item_bits :], self.i.payload)), phase.eq(phase + 1)]
        words = [history[max(before) - offset :][:WORD_BITS] for offset in before]

        # One multiplexer with a registered choice, from 1, so that four words take one LUT a bit.
        self.choice = choice = Signal(range(len(words) + 1))
        choices = [before.index(offset) + 1 if offset in before else 0 for offset in offsets]
        m.d.sync += choice.eq(Mux(self.i.valid, select(phase, choices), 0))
        valid, word = (self.other.valid, self.other.payload) if self._shared else (Const(0), words[0])
        m.d.comb += [self.o.valid.eq(choice.any() | valid), self.o.payload.eq(select(choice, [word, *words]))]
        return m


class Unpacker(wiring.Component):
    """An item's payload comes one clock after its handshake, straight from the buffer that feeds it.

    A word stays there until the last item that ends in it has gone, so only what runs over into the next word
    is copied. Bit n of `backed` says that more than n words wait behind that one.
    """

    def __init__(self, item_bits: int) -> None:
        self._item_bits = item_bits
        streams = {"i": In(stream.Signature(WORD_BITS)), "o": Out(stream.Signature(item_bits))}
        super().__init__(streams | {"backed": In(2)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits, word = self._item_bits, self.i.payload
        ends = [(offset + bits - 1) % WORD_BITS + 1 for offset in _offsets(bits)]
        self.phase = phase = Signal(range(len(ends)))
        late_phase = Signal.like(phase)
        taken = self.o.valid & self.o.ready
        spends = taken & select(phase, [end + bits > WORD_BITS for end in ends])
        m.d.sync += [
            phase.eq(phase + taken),
            late_phase.eq(phase),
            self.i.ready.eq(spends),
            self.o.valid.eq(self.i.valid & select(self.i.ready + spends, [1, *self.backed])),
        ]
        previous = Signal(WORD_BITS, reset_less=True)
        with m.If(self.i.ready):
            m.d.sync += previous.eq(word)
        items = [Cat(previous, word)[WORD_BITS + end - bits :][:bits] for end in ends]
        m.d.comb += self.o.payload.eq(select(late_phase, items))
        return m

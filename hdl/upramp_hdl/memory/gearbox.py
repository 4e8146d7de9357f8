"""Packs items into words with no gaps, lowest bits first, and unpacks them again."""

from math import lcm

from amaranth import Cat, Module, Signal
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
    """A word leaves one clock after the item that completes it."""

    latency = 1

    def __init__(self, item_bits: int) -> None:
        self._item_bits = item_bits
        super().__init__({"i": In(flow(item_bits)), "o": Out(flow(WORD_BITS))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        offsets = _offsets(self._item_bits)
        self.phase = phase = Signal(range(len(offsets)))
        completes = [offset + self._item_bits >= WORD_BITS for offset in offsets]

        # The latest items, newest on top. Each word is a slice of them.
        earlier = max(offset for offset, done in zip(offsets, completes, strict=True) if done)
        history = Signal(earlier + self._item_bits, reset_less=True)
        with m.If(self.i.valid):
            m.d.sync += [history.eq(Cat(history[self._item_bits :], self.i.payload)), phase.eq(phase + 1)]
        m.d.sync += self.o.valid.eq(self.i.valid & select(phase, completes))

        # By now `phase` has moved on, so each word is listed under the phase after its own.
        starts = [earlier - offset if done else 0 for offset, done in zip(offsets, completes, strict=True)]
        words = [history[start : start + WORD_BITS] for start in starts[-1:] + starts[:-1]]
        m.d.comb += self.o.payload.eq(select(phase, words) if any(starts) else words[0])
        return m


class Splitter(wiring.Component):
    """An Unpacker for items of half a word or less, that divide it.

    A word is copied with its first item, which leaves a clock to spare: so `i.ready` is a register.
    """

    def __init__(self, item_bits: int) -> None:
        super().__init__({"i": In(stream.Signature(WORD_BITS)), "o": Out(stream.Signature(item_bits))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        item_bits = len(self.o.payload)
        word = Signal(WORD_BITS, reset_less=True)
        self.phase = phase = Signal(range(WORD_BITS // item_bits))
        late_phase = Signal.like(phase)
        taken, in_hand = self.o.valid & self.o.ready, phase.any()
        m.d.sync += [late_phase.eq(phase), phase.eq(phase + taken), self.i.ready.eq(taken & ~in_hand)]
        with m.If(~in_hand):
            m.d.sync += word.eq(self.i.payload)
        m.d.comb += [
            self.o.payload.eq(select(late_phase, [word[at:][:item_bits] for at in _offsets(item_bits)])),
            self.o.valid.eq(self.i.valid | in_hand),
        ]
        return m


class Unpacker(wiring.Component):
    """An item's payload comes one clock after its handshake.

    So a word goes from the block RAM, whose output is slow, straight into a register.
    """

    def __init__(self, item_bits: int) -> None:
        self._item_bits = item_bits
        super().__init__({"i": In(stream.Signature(WORD_BITS)), "o": Out(stream.Signature(item_bits))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        offsets = _offsets(self._item_bits)
        self.phase = phase = Signal(range(len(offsets)))
        previous = Signal(WORD_BITS, reset_less=True)
        word = Signal(WORD_BITS, reset_less=True)
        late_phase = Signal.like(phase)
        popped = Signal()
        m.d.sync += [word.eq(self.i.payload), late_phase.eq(phase), popped.eq(self.i.ready & self.i.valid)]
        with m.If(popped):
            m.d.sync += previous.eq(word)

        both = Cat(previous, word)
        starts = [offset or WORD_BITS for offset in offsets]
        in_hand = [start + self._item_bits <= WORD_BITS for start in starts]
        self.needs_word = needs_word = Signal(init=1)
        m.d.comb += [
            self.o.payload.eq(
                select(late_phase, [both[start : start + self._item_bits] for start in starts])
            ),
            self.o.valid.eq(self.i.valid | ~needs_word),
            self.i.ready.eq(self.o.ready & needs_word),
        ]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [phase.eq(phase + 1), needs_word.eq(~select(phase, in_hand[1:] + in_hand[:1]))]
        return m

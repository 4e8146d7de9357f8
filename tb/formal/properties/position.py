"""How far a stream has come through the frames of an exposure."""

from amaranth import Cat, Mux, Signal

from upramp_hdl.memory.bursts import BURST_LENGTH

WORD_IN_BURST = BURST_LENGTH.width


def last_word(region):
    return Cat(region.tail, region.last_burst)


class Position:
    """The next item is number `index` of `frame`. The last of a frame is number `last(frame)`."""

    def __init__(self, proof, frame, index, last):
        self._proof, self._last_of = proof, last
        self.frame, self.index, self.last = frame, index, proof.wire(last(frame))
        self.order = Cat(index, frame)
        self.in_frame = index <= self.last
        self.burst, self.last_burst = index[WORD_IN_BURST:], self.last[WORD_IN_BURST:]
        self.starts_burst = index[:WORD_IN_BURST] == 0

    @classmethod
    def counting(cls, proof, step, frames, last, *, bursts=False):
        """Moves on at each `step`, by an item or by a burst. `then` is where it will be in the next clock."""
        frame, index = Signal(len(frames)), Signal(len(last(frames)))
        now = cls(proof, frame, index, last)
        ends = now.burst == now.last_burst if bursts else index == now.last
        following = Mux(ends, 0, index + (1 << WORD_IN_BURST if bursts else 1))
        now.then = now.at(frame + (step & ends), Mux(step, following, index))
        proof.m.d.sync += [frame.eq(now.then.frame), index.eq(now.then.index)]
        return now

    def at(self, frame, index):
        other = Position(self._proof, Signal.like(self.frame), Signal.like(self.index), self._last_of)
        self._proof.m.d.comb += [other.frame.eq(frame), other.index.eq(index)]
        return other

    def starts(self, frame):
        return (self.frame == frame) & (self.index == 0)

    def within_a_frame_of(self, earlier):
        return self.order <= Cat(earlier.index, earlier.frame + 1)

    def items_after(self, earlier):
        """For positions that are in order, and in the same frame or the next."""
        return self._proof.wire(self.index - earlier.index + self._across(earlier, earlier.last))

    def bursts_after(self, earlier):
        return self._proof.wire(self.burst - earlier.burst + self._across(earlier, earlier.last_burst))

    def _across(self, earlier, last):
        return Mux(self.frame == earlier.frame, 0, last + 1)

"""A reader and its buffer, told in terms of how far its stream of words has come."""

from amaranth import Mux, Signal

from upramp_hdl.layout import ADDRESS_BITS, BURST_BYTES, BURST_WORDS, WORD_BITS, WORD_BYTES
from upramp_hdl.memory.bursts import REST

from .fifo import fifo_lemma
from .memory import burst_bytes
from .position import WORD_IN_BURST, last_word


def end(region):
    """The address of the byte after it."""
    return region.base * BURST_BYTES + (last_word(region) + 1) * WORD_BYTES


def fits(region):
    return end(region) <= 2**ADDRESS_BITS


def inside(bus, prefix, region):
    address = getattr(bus, f"{prefix}addr")
    return (address >= region.base * BURST_BYTES) & (address + burst_bytes(bus, prefix) <= end(region))


def is_next(proof, bus, prefix, region, position):
    """Whether the burst on offer is the one that `position` was at a clock ago."""
    words = Mux(position.burst == position.last_burst, region.tail + 1, BURST_WORDS)
    address = proof.past((region.base + position.burst) * BURST_BYTES)
    size = proof.past(words) * WORD_BYTES
    return (getattr(bus, f"{prefix}addr") == address) & (burst_bytes(bus, prefix) == size)


class Fetching:
    """A word is `asked` for in a read burst, `received`, and `fetched` by the datapath."""

    def __init__(self, proof, reader, reads, counting):
        self.reader, self.reads, bus = reader, reads, reads.bus
        self.asked = counting(reader.issue, bursts=True)
        self.narrow = len(bus.rdata) < WORD_BITS
        self.half = Signal()  # a narrow bus has brought the first half of a word
        proof.m.d.sync += self.half.eq(self.narrow & (self.half ^ bus.rvalid))
        ends_word = self.half if self.narrow else 1
        self.received = received = counting(bus.rvalid & ends_word)
        self.fetched = counting(reader.words.valid & reader.words.ready)

        # ARLEN is claimed to follow the buffer, so this is where memory must put RLAST.
        ends_burst = received.index[:WORD_IN_BURST].all() | (received.index == received.last)
        self.last_beat = ends_word & ends_burst
        proof.assume(bus.rlast == self.last_beat, when=bus.rvalid)


def claim_reads(proof, fetching, name, region):
    reader, ar, bus = fetching.reader, fetching.reads.ar, fetching.reads.bus
    proof.claim("a read is offered for each issue", ar.fresh == proof.past(reader.issue))
    in_order = is_next(proof, bus, "ar", region, fetching.asked)
    proof.claim(f"{name} is read burst by burst, in order", in_order, when=ar.fresh)
    proof.claim(f"reads stay inside the {name} buffer", inside(bus, "ar", region), when=ar.fresh)
    proof.claim("the read buffer does not overflow", reader.buffer.i.ready, when=reader.buffer.i.valid)


def walker_lemmas(proof, name, walker):
    region, burst = walker.region, walker.bursts.payload
    ends = walker.offset == region.last_burst
    proof.claim(f"the {name} walker is in its region", walker.offset <= region.last_burst)
    copied = (walker.final == ends) & (burst.length == Mux(ends, region.tail, BURST_WORDS - 1))
    copied &= burst.address == (region.base + walker.offset)[: len(burst.address)]
    proof.claim(f"the {name} walker has copied its burst", copied, when=walker.settled)
    proof.claim(
        f"the {name} walker rests", (walker.rest < REST) & (~walker.bursts.valid | (walker.rest == REST - 1))
    )


def reader_lemmas(proof, fetching):
    reader, reading, bus = fetching.reader, fetching.reads.reading, fetching.reads.bus
    asked, received, fetched = fetching.asked, fetching.received, fetching.fetched
    depth = reader.buffer.depth
    walker_lemmas(proof, "read", reader.walker)
    fifo_lemma(proof, "read buffer", reader.buffer)
    proof.claim("only a new word is not on offer", reader.buffer.in_ram <= 1, when=~reader.buffer.o.valid)
    proof.claim("the walker holds a burst that is on offer", reader.walker.rest == 0, when=bus.arvalid)
    proof.claim("the read walker is at asked", reader.walker.offset == asked.burst)
    proof.claim("claimed is asked less fetched", reader.claimed == asked.items_after(fetched) + reader.popped)
    proof.claim("claimed fits the read buffer", reader.claimed <= depth)
    held = reader.buffer.in_ram + reader.buffer.o.valid + reader.buffer.uncounted
    if fetching.narrow:
        held += reader.widener.o.valid
        proof.claim("the widener is in step", reader.widener.phase == fetching.half)
    proof.claim("the read buffer holds received less fetched", held == received.items_after(fetched))
    proof.claim("half a word is part of a burst", fetching.narrow & (reading != 0), when=fetching.half)
    unended = reading + bus.arvalid
    proof.claim("reading is asked less received", unended == asked.bursts_after(received))
    proof.claim("in_flight counts reads", reader.in_flight == unended + reader.ended)
    proof.claim("a burst that just ended is not yet fetched", held != 0, when=reader.ended)
    proof.claim("a word in error is not yet fetched", (held != 0) | fetching.half, when=reader.error)

    allowed = reader.permitted & (reader.claimed + BURST_WORDS <= depth)
    proof.claim(
        "allowed is up to date", allowed, when=reader.issue | (reader.allowed & reader.walker.settled)
    )
    proof.claim("the reader issues when free", reader.walker.bursts.valid & ~bus.arvalid, when=reader.issue)

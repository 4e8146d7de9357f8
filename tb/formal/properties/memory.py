"""The far side of `m_axi`: what memory is assumed to do, and the rules that the master must keep."""

from amaranth import Mux, Signal

from upramp_hdl import axi

from .handshake import Channel

PAGE_BYTES = 4096


def _beat_bytes(bus, prefix):
    return len(bus.rdata if prefix == "ar" else bus.wdata) // 8


def burst_bytes(bus, prefix):
    return (getattr(bus, f"{prefix}len") + 1) * _beat_bytes(bus, prefix)


def _check_burst(proof, bus, prefix):
    valid, address, size, kind, tag = (
        getattr(bus, prefix + name) for name in ("valid", "addr", "size", "burst", "id")
    )
    name, beat = prefix.upper(), _beat_bytes(bus, prefix)
    plain = (kind == axi.INCR) & (1 << size == beat) & (address & (beat - 1) == 0) & (tag == 0)
    proof.claim(f"{name} is an aligned INCR burst of whole beats, with one ID", plain, when=valid)
    end = (address & (PAGE_BYTES - 1)) + burst_bytes(bus, prefix)
    proof.claim(f"{name} does not cross 4 KB", end <= PAGE_BYTES, when=valid)
    proof.cover(f"{name} ends at 4 KB", valid & (end == PAGE_BYTES))


def _rarely_in_error(proof):
    return Mux(proof.chance() | proof.chance(), axi.OKAY, proof.noise(2))


class Reads:
    """The read channels. `reading` counts the bursts that have passed on AR and have not ended.

    `lawful` assumes that only those are answered. Behind an arbiter, that is claimed instead.
    `sized` claims the rules on a burst's shape, which an arbiter alone cannot keep.
    """

    def __init__(self, proof, bus, *, lawful=True, sized=True):
        self.bus, self.ar, self.reading = bus, Channel(proof, bus, "ar"), Signal(11)
        proof.m.d.sync += self.reading.eq(self.reading + self.ar.moves - (bus.rvalid & bus.rlast))
        self.quiet = proof.wire(~(self.ar.valid | self.reading.any()))
        self.sized = sized
        if sized:
            _check_burst(proof, bus, "ar")
        if not lawful:
            proof.claim("only what was asked for is answered", self.reading != 0, when=bus.rvalid)
            return
        proof.assume(self.reading != 0, when=bus.rvalid)
        self.ar.claim_held()
        proof.claim("read data is always taken", bus.rready)

    def hint(self, proof, last_beat):
        bus = self.bus
        proof.hint(bus.arready, proof.chance())
        proof.hint(bus.rvalid, proof.chance() & (self.reading != 0))
        proof.hint(bus.rlast, last_beat)
        proof.hint(bus.rresp, _rarely_in_error(proof))


class Memory:
    """It answers in order, after any wait and with any response, but only what it has been asked.

    `addressed` and `delivered` count the bursts that have passed on AW and W, less those that were answered.
    """

    def __init__(self, proof, bus):
        self.bus, self.reads = bus, Reads(proof, bus)
        self.aw, self.w = aw, w = [Channel(proof, bus, name) for name in ("aw", "w")]
        self.addressed, self.delivered = Signal(5), Signal(5)
        proof.m.d.sync += [
            self.addressed.eq(self.addressed + aw.moves - bus.bvalid),
            self.delivered.eq(self.delivered + (w.moves & bus.wlast) - bus.bvalid),
        ]
        self.may_answer = (self.addressed != 0) & (self.delivered != 0)
        proof.assume(self.may_answer, when=bus.bvalid)
        self.written = proof.wire(~(aw.valid | w.valid | self.addressed.any() | self.delivered.any()))
        self.quiet = self.written & self.reads.quiet

        for channel in (aw, w):
            channel.claim_held()
        proof.claim("responses are always taken", bus.bready)
        _check_burst(proof, bus, "aw")
        self._count_beats(proof)
        proof.cover("data passes before its address", (self.delivered > self.addressed) & aw.moves)

    def _count_beats(self, proof):
        """`unsent` beats of one burst have yet to be offered, and then the `queued` beats of the next."""
        before, behind = Signal(9), Signal(9)
        left = proof.wire((before - self.w.fresh)[: len(before)])
        self.unsent = proof.wire(Mux(left, left, behind))
        self.queued = proof.wire(Mux(self.aw.fresh, self.bus.awlen + 1, Mux(left, behind, 0)))
        proof.m.d.sync += [before.eq(self.unsent), behind.eq(self.queued)]
        proof.claim("addresses lead data by one burst at most", behind == 0, when=self.aw.fresh)
        proof.claim(
            "W has AWLEN + 1 beats, and WLAST on the last",
            (before != 0) & (self.bus.wlast == (before == 1)),
            when=self.w.fresh,
        )

    def hint(self, proof, last_beat):
        """Memory that is fast, slow or stalled on each channel, and now and then in error."""
        bus = self.bus
        for ready in (bus.awready, bus.wready):
            proof.hint(ready, proof.chance())
        proof.hint(bus.bvalid, proof.chance() & self.may_answer)
        proof.hint(bus.bresp, _rarely_in_error(proof))
        self.reads.hint(proof, last_beat)

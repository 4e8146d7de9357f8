"""The far side of `m_axi`: what memory is assumed to do, and the rules that the master must keep."""

from amaranth import Mux, Signal

from upramp_hdl import axi

from .handshake import Channel

PAGE_BYTES = 4096


def burst_bytes(bus, prefix):
    return (getattr(bus, f"{prefix}len") + 1) * (len(bus.wdata) // 8)


class Memory:
    """It answers in order, after any wait and with any response, but only what it has been asked.

    `addressed`, `delivered` and `reading` count the bursts that have passed on AW, W and AR, less
    those that have been answered.
    """

    def __init__(self, proof, bus):
        self.bus = bus
        self.aw, self.w, self.ar = aw, w, ar = [Channel(proof, bus, name) for name in ("aw", "w", "ar")]
        self.addressed, self.delivered, self.reading = Signal(5), Signal(5), Signal(11)
        proof.m.d.sync += [
            self.addressed.eq(self.addressed + aw.moves - bus.bvalid),
            self.delivered.eq(self.delivered + (w.moves & bus.wlast) - bus.bvalid),
            self.reading.eq(self.reading + ar.moves - (bus.rvalid & bus.rlast)),
        ]
        self.may_answer = (self.addressed != 0) & (self.delivered != 0)
        proof.assume(self.may_answer, when=bus.bvalid)
        proof.assume(self.reading != 0, when=bus.rvalid)
        owing = self.addressed.any() | self.delivered.any() | self.reading.any()
        self.quiet = proof.wire(~(aw.valid | w.valid | ar.valid | owing))

        for channel in (aw, w, ar):
            channel.claim_held()
        proof.claim("responses are always taken", bus.bready & bus.rready)
        for prefix in ("aw", "ar"):
            self._check_burst(proof, prefix)
        self._count_beats(proof)
        proof.cover("data passes before its address", (self.delivered > self.addressed) & aw.moves)

    def _check_burst(self, proof, prefix):
        valid, address, size, kind, tag = (
            getattr(self.bus, prefix + name) for name in ("valid", "addr", "size", "burst", "id")
        )
        name, beat = prefix.upper(), len(self.bus.wdata) // 8
        plain = (kind == axi.INCR) & (1 << size == beat) & (address & (beat - 1) == 0) & (tag == 0)
        proof.claim(f"{name} is an aligned INCR burst of whole beats, with one ID", plain, when=valid)
        end = (address & (PAGE_BYTES - 1)) + burst_bytes(self.bus, prefix)
        proof.claim(f"{name} does not cross 4 KB", end <= PAGE_BYTES, when=valid)
        proof.cover(f"{name} ends at 4 KB", valid & (end == PAGE_BYTES))

    def _count_beats(self, proof):
        """`unsent` is the number of beats of the latest burst that have yet to be offered."""
        before = Signal(9)
        due = Mux(self.aw.fresh, self.bus.awlen + 1, before)
        self.unsent = proof.wire((due - self.w.fresh)[: len(before)])
        proof.m.d.sync += before.eq(self.unsent)
        proof.claim("a burst is offered after all the data of the last", before == 0, when=self.aw.fresh)
        proof.claim(
            "W has AWLEN + 1 beats, and WLAST on the last",
            (due != 0) & (self.bus.wlast == (due == 1)),
            when=self.w.fresh,
        )

    def hint(self, proof, last_beat):
        """Memory that is fast, slow or stalled on each channel, and now and then in error."""
        bus = self.bus
        for ready in (bus.awready, bus.wready, bus.arready):
            proof.hint(ready, proof.chance())
        proof.hint(bus.bvalid, proof.chance() & self.may_answer)
        proof.hint(bus.rvalid, proof.chance() & (self.reading != 0))
        proof.hint(bus.rlast, last_beat)
        for response in (bus.bresp, bus.rresp):
            proof.hint(response, Mux(proof.chance() | proof.chance(), axi.OKAY, proof.noise(2)))

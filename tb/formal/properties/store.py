"""The promises of the memory side, told in terms of how far each stream of words has come."""

from amaranth import Cat, Mux, Signal

from .position import Position, last_word
from .reader import Fetching, claim_reads, fits, inside, is_next


class Progress(Fetching):
    """A word of state is `pushed` into the store, `issued` in a write burst, `stored` at that burst's
    response, and then read back. `reads` are the store's own, if it shares memory's."""

    def __init__(self, proof, store, memory, *, in_flight, window_kept, reads=None):
        self.store, self.memory, self.in_flight, self.window_kept = store, memory, in_flight, window_kept
        writer, frames = store.writer, store.frames

        def last(frame):
            return Mux(frame + 1 == frames, last_word(store.result), last_word(store.state))

        def counting(step, bursts=False):
            return Position.counting(proof, step, frames, last, bursts=bursts)

        self.issues_frame = writer.issue & ~writer.from_window
        self.pushed = counting(store.frame_words.valid)
        self.issued = counting(self.issues_frame, bursts=True)
        self._follow_responses(proof, self.issues_frame & (self.issued.frame + 1 < frames))
        self.stored = counting(self.stores, bursts=True)
        super().__init__(proof, store.reader, reads or memory.reads, counting)

        since = proof.clocks_since(store.room, in_flight, init=in_flight)
        self.since_room = proof.wire(Mux(store.room, 0, since + 1))

    def _follow_responses(self, proof, of_state):
        """`is_state` is a ring with a bit for each write burst that awaits its response."""
        self.is_state, self.newest, self.oldest = Signal(8), Signal(3), Signal(3)
        with proof.m.If(self.store.writer.issue):
            proof.m.d.sync += [
                self.is_state.bit_select(self.newest, 1).eq(of_state),
                self.newest.eq(self.newest + 1),
            ]
        proof.m.d.sync += self.oldest.eq(self.oldest + self.store.bus.bvalid)
        self.stores = proof.wire(self.store.bus.bvalid & self.is_state.bit_select(self.oldest, 1))

    def contract(self):
        """What the store needs of the rest of the core. One proof assumes it, and another claims it."""
        store, pushed = self.store, self.pushed
        frame, window = store.frame_words.valid, store.window_pairs.valid
        sane = (store.frames >= 2) & fits(store.state) & fits(store.result)
        return {
            "there are two frames or more, and no buffer wraps": sane
            & (~self.window_kept | fits(store.window)),
            "words stop within in_flight clocks of room": ~(frame | window)
            | (self.since_room <= self.in_flight),
            "a word comes after the state that it replaces was fetched": ~frame
            | ((pushed.frame < store.frames) & pushed.then.within_a_frame_of(self.fetched)),
            "window words come only if kept, and before the last result": ~window
            | (self.window_kept & (pushed.frame < store.frames)),
        }


def claim_promises(proof, progress):
    _claim_addresses(proof, progress)
    _claim_order(proof, progress)
    _claim_buffers(proof, progress.store)
    _claim_status(proof, progress)


def _claim_addresses(proof, progress):
    store, memory, bus = progress.store, progress.memory, progress.store.bus
    frame_region = store.state.shape()(
        Mux(progress.issued.frame + 1 == store.frames, store.result, store.state)
    )
    to_window = proof.past(store.writer.from_window)

    proof.claim("a write is offered for each issue", memory.aw.fresh == proof.past(store.writer.issue))
    in_order = is_next(proof, bus, "aw", frame_region, progress.issued)
    proof.claim("frames are written burst by burst, in order", in_order, when=memory.aw.fresh & ~to_window)
    claim_reads(proof, progress, "state", store.state)
    written = inside(bus, "aw", store.state) | inside(bus, "aw", store.result)
    written |= progress.window_kept & inside(bus, "aw", store.window)
    proof.claim("writes stay inside the buffers", written, when=memory.aw.fresh)
    proof.cover("a window burst is written", memory.aw.fresh & to_window)


def _claim_order(proof, progress):
    asked, stored, issue = progress.asked, progress.stored, progress.store.reader.issue
    proof.claim(
        "a read follows the response to the write of its state", asked.order < stored.order, when=issue
    )
    proof.claim(
        "a write follows the read of the state that it replaces",
        progress.issued.then.within_a_frame_of(progress.received),
        when=progress.issues_frame,
    )
    proof.cover("state is read back a second time", issue & (asked.frame == 1))
    proof.cover(
        "a read has to wait for a write",
        (asked.order == stored.order) & (stored.index != 0) & progress.stores,
    )


def _claim_buffers(proof, store):
    queues = {"frame queue": store.frame_queue.buffer, "window queue": store.window_queue.buffer}
    queues["response queue"] = store.writer.awaited
    for name, fifo in queues.items():
        proof.claim(f"the {name} does not overflow", fifo.i.ready, when=fifo.i.valid)
        proof.claim(f"the {name} does not underflow", fifo.o.valid, when=fifo.o.ready)


def _claim_status(proof, progress):
    store, memory, bus = progress.store, progress.memory, progress.store.bus
    proof.claim(
        "idle means that nothing is on the bus", memory.written & progress.reads.quiet, when=store.idle
    )
    proof.claim("no burst starts unless running", store.idle, when=proof.past(store.idle & ~store.running))
    all_out = (progress.issued.frame == store.frames) & (store.window_queue.buffer.level == 0)
    proof.claim("complete comes after the last write response", all_out & store.idle, when=store.complete)
    proof.claim("complete lasts", store.complete, when=proof.past(store.complete))
    errors = proof.past(Cat(bus.rvalid & bus.rresp[1], bus.bvalid & bus.bresp[1]))
    proof.claim("SLVERR and DECERR are reported", Cat(store.read_error, store.write_error) == errors)
    proof.cover("three frames are complete", store.complete & (store.frames == 3))

"""What each register of the memory side means. These are proved too, and make the promises inductive.

Each counter is equated with a distance in arithmetic that cannot wrap, so none overflows or underflows.
"""

from itertools import pairwise

from amaranth import Cat, Mux

from .fifo import fifo_lemma
from .reader import reader_lemmas, walker_lemmas


def claim_lemmas(proof, progress):
    _positions(proof, progress)
    _frames(proof, progress)
    store = progress.store
    _queue(proof, progress, "frame", store.frame_queue)
    _queue(proof, progress, "window", store.window_queue)
    _writer(proof, progress)
    _responses(proof, progress)
    _reader(proof, progress)


def _positions(proof, progress):
    frames = progress.store.frames
    names = ("fetched", "received", "asked", "stored", "issued", "pushed")
    positions = {name: getattr(progress, name) for name in names}
    for name, position in positions.items():
        proof.claim(f"{name} is in its frame", position.in_frame)
    for name in ("asked", "stored", "issued"):
        proof.claim(f"{name} moves in bursts", positions[name].starts_burst)
    for behind, ahead in pairwise(names):
        proof.claim(f"{behind} follows {ahead}", positions[behind].order <= positions[ahead].order)
    pushed, stored = progress.pushed, progress.stored
    proof.claim("pushed leads by a frame at most", pushed.within_a_frame_of(progress.fetched))
    proof.claim("pushed stops at the end", (pushed.frame < frames) | pushed.starts(frames))
    proof.claim("stored stops at the results", (stored.frame + 1 < frames) | stored.starts(frames - 1))


def _frames(proof, progress):
    store, issued = progress.store, progress.issued
    queue, frames = store.frame_queue, store.frames
    proof.claim("frame counts from 1", store.frame == (issued.frame + 1)[: len(frames)])
    proof.claim("last_frame", store.last_frame == (issued.frame + 1 == frames))
    proof.claim("all_issued", store.all_issued == (issued.frame == frames))
    proof.claim("next_is_last", store.next_is_last == (issued.frame + 2 == frames), when=queue.walker.settled)
    proof.claim("the frame walker is at issued", queue.walker.offset == issued.burst)
    proof.claim("unclaimed is pushed less issued", queue.unclaimed == progress.pushed.items_after(issued))
    proof.claim("no window unless kept", progress.window_kept, when=store.window_queue.unclaimed)


def _queue(proof, progress, name, queue):
    writer, buffer, bursts = progress.store.writer, queue.buffer, queue.o.bursts
    chosen, sent = (window == (name == "window") for window in (writer.from_window, writer.of_window))
    walker_lemmas(proof, name, queue.walker)
    fifo_lemma(proof, f"{name} queue", buffer)
    claimed = Mux(writer.sending & sent, writer.remaining[progress.narrow :] + 1, 0)
    claimed += Mux(writer.pending & chosen, writer.burst.length + 1, 0)
    proof.claim(f"{name} words are unclaimed or being sent", buffer.level == queue.unclaimed + claimed)
    proof.claim(
        f"only a new {name} word is not ready", buffer.in_ram <= queue.unclaimed, when=~buffer.o.valid
    )
    whole = queue.walker.bursts.valid & (queue.unclaimed > bursts.payload.length)
    proof.claim(f"a {name} burst is whole when offered", whole, when=bursts.valid)
    proof.claim(
        f"a chosen {name} burst is on offer", bursts.valid, when=(writer.choose | writer.issue) & chosen
    )
    proof.claim(f"the {name} burst is copied", writer.burst == bursts.payload, when=writer.issue & chosen)

    # The words that may yet come, this clock's included.
    coming = progress.in_flight + 1 - progress.since_room
    level, depth = buffer.in_ram + buffer.o.valid, buffer.depth
    proof.claim(f"the {name} queue has space for what may come", (coming >= 0) & (level + coming <= depth))
    proof.claim(f"the {name} queue's room", level + progress.in_flight + 2 <= depth, when=queue.room)


def _writer(proof, progress):
    writer, memory, bus = progress.store.writer, progress.memory, progress.store.bus
    awaited = writer.awaited
    proof.claim("the writer does one thing at a time", writer.choose + writer.issue + writer.pending <= 1)
    proof.claim(
        "the writer chooses when free", ~bus.awvalid & awaited.i.ready, when=writer.choose | writer.issue
    )
    proof.claim("remaining counts beats", memory.unsent == Mux(writer.sending, writer.remaining + 1, 0))
    proof.claim("a pending burst is queued", memory.queued == Mux(writer.pending, bus.awlen + 1, 0))
    unanswered = awaited.level - writer.answered
    proof.claim("addresses await responses", unanswered == memory.addressed + bus.awvalid)
    proof.claim(
        "data awaits responses",
        unanswered == memory.delivered + writer.pending + writer.sending + (bus.wvalid & bus.wlast),
    )
    proof.claim("a beat before the last has more to follow", writer.sending, when=bus.wvalid & ~bus.wlast)
    proof.claim("a write error is an answer", writer.answered, when=writer.error)


def _responses(proof, progress):
    store, issued = progress.store, progress.issued
    writer, awaited = store.writer, store.writer.awaited
    proof.claim(
        "the response queue's pointers",
        (awaited.level <= awaited.depth)
        & (awaited.head == (awaited.tail + awaited.level)[:3])
        & (progress.newest == awaited.head)
        & (progress.oldest == (awaited.tail + writer.answered)[:3]),
    )
    fifo_lemma(proof, "response queue", awaited)
    rows = Cat(row[0] for row in awaited.ram.rows.contents())
    live = Cat((row - awaited.tail)[:3] < awaited.level for row in range(awaited.depth))
    proof.claim("the response queue marks state", (rows ^ progress.is_state) & live == 0)

    unanswered = [(progress.oldest + age)[:3] for age in range(awaited.depth)]
    pending = sum(
        progress.is_state.bit_select(row, 1) & (age + writer.answered < awaited.level)
        for age, row in enumerate(unanswered)
    )
    past_state = issued.frame + 1 >= store.frames
    state_issued = issued.at(
        Mux(past_state, store.frames - 1, issued.frame), Mux(past_state, 0, issued.index)
    )
    proof.claim("marks are issued less stored", pending == state_issued.bursts_after(progress.stored))


def _reader(proof, progress):
    store, writer = progress.store, progress.store.writer
    on_the_way = writer.written + (writer.answered & writer.awaited.o.payload)
    unread = progress.stored.bursts_after(progress.asked)
    proof.claim("readable is stored less asked", store.readable + on_the_way == unread)
    reader_lemmas(proof, progress)

"""The memory side alone, on the assumption that the datapath keeps its contract."""

import pytest
from amaranth import Cat, Const, Mux

from tb.formal.builds import DEPTH, REGION
from tb.formal.engine.proof import Proof
from tb.formal.engine.verdicts import Fault, assert_holds, for_each_fault
from tb.formal.properties.memory import Memory
from tb.formal.properties.store import Progress, claim_promises
from tb.formal.properties.store_lemmas import claim_lemmas
from upramp_hdl.memory.bursts import BurstWalker, drive_address
from upramp_hdl.memory.queue import WriteQueue
from upramp_hdl.memory.reader import Reader
from upramp_hdl.memory.store import Store
from upramp_hdl.memory.writer import Writer
from upramp_model.parameters import BUS_WIDTHS

IN_FLIGHT = 5


def store_proof(bus_width=128):
    block = Store(
        bus_width=bus_width,
        frame_region=REGION,
        window_region=REGION,
        count_bits=3,
        in_flight=IN_FLIGHT,
        depth=DEPTH,
    )
    proof = Proof(block, clocks=1000)
    store = proof.inside
    memory = Memory(proof, store.bus)
    progress = Progress(proof, store, memory, in_flight=IN_FLIGHT, window_kept=Const(1))
    for term in progress.contract().values():
        proof.assume(term)
    claim_lemmas(proof, progress)
    claim_promises(proof, progress)

    proof.cover("the frame queue is full", store.frame_queue.buffer.level == DEPTH)
    proof.cover("the window queue has no room", ~store.window_queue.room & store.window_queue.buffer.o.valid)
    proof.cover("the read buffer is full", store.reader.buffer.level == DEPTH)
    proof.cover("the response queue is full", ~store.writer.awaited.i.ready)
    _hint(proof, store, progress)
    memory.hint(proof, progress.last_beat)
    return proof


def _hint(proof, store, progress):
    state, result, window = (Cat(proof.noise(8), Const(0, 15), proof.noise(7)) for _ in range(3))
    shorter = Mux(state[-7:] < result[-7:], state[-7:], result[-7:])
    proof.hold(store.state, state)
    proof.hold(store.result, Cat(result[:-7], shorter))
    proof.hold(store.window, window)
    proof.hold(store.frames, 2 + proof.noise(2))
    proof.hint(store.running, proof.chance() | proof.chance())
    proof.hint(store.fetched.ready, proof.chance())

    pushed, fetched = progress.pushed, progress.fetched
    may_push = (progress.since_room <= IN_FLIGHT) & (pushed.frame < store.frames)
    in_hand = (pushed.frame == fetched.frame) | (
        (pushed.frame == fetched.frame + 1) & (pushed.index < fetched.index) & (pushed.index != pushed.last)
    )
    proof.hint(store.frame_words.valid, proof.chance() & may_push & in_hand)
    proof.hint(store.window_pairs.valid, proof.chance() & may_push & store.window.base[0])


@pytest.mark.slow
@pytest.mark.parametrize("bus_width", BUS_WIDTHS)
def test_store(bus_width, seed):
    assert_holds(store_proof(bus_width), seed)


@pytest.mark.slow
@for_each_fault(
    Fault("AW holds until it is taken", drive_address, 'm.Elif(ports["ready"])', "m.Else()"),
    Fault("W holds until it is taken", Writer._send, "(~bus.wvalid | bus.wready)", "1"),
    Fault(
        "W has AWLEN + 1 beats, and WLAST on the last", Writer._send, "eq(remaining == 0", "eq(remaining == 1"
    ),
    Fault("AR does not cross 4 KB", drive_address, "(BURST_OFFSET_BITS)", "(BURST_OFFSET_BITS) + 16"),
    Fault("writes stay inside the buffers", BurstWalker.elaborate, "offset == region", "offset > region"),
    Fault(
        "reads stay inside the state buffer",
        Store.elaborate,
        "reader.region.eq(self.state)",
        "reader.region.eq(self.result)",
    ),
    Fault(
        "a read follows the response to the write of its state",
        Store.elaborate,
        "writer.written",
        "bus.wvalid & bus.wready & bus.wlast",
    ),
    Fault("the read buffer does not overflow", Reader.elaborate, " - BURST_WORDS", ""),
    Fault("the frame queue does not overflow", WriteQueue.elaborate, "self._slack", "self._slack + 2"),
    Fault(
        "the window queue does not underflow",
        WriteQueue.elaborate,
        "unclaimed > length",
        "unclaimed >= length",
    ),
    Fault("the response queue does not overflow", Writer.elaborate, " & awaited.i.ready", ""),
    Fault("in_flight counts reads", Reader.elaborate, "range(most_bursts + 1)", "1"),
    Fault("readable is stored less asked", Store.elaborate, "last_burst) + 1", "last_burst) - 1"),
    Fault("idle means that nothing is on the bus", Store.elaborate, "eq(reader.idle & ", "eq("),
    Fault("complete comes after the last write response", Store.elaborate, "empty & writer.idle", "empty"),
    Fault("SLVERR and DECERR are reported", Writer.elaborate, "bus.bresp[1]", "(bus.bresp == axi.SLVERR)"),
)
def test_planted_fault(fault, seed):
    fault.assert_caught(store_proof, seed)

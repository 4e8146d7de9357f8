"""The replayer and the arbiter, each alone."""

import pytest
from amaranth import Cat, Const, Mux

from tb.formal.builds import DEPTH, REGION
from tb.formal.engine.proof import Proof
from tb.formal.engine.verdicts import Fault, assert_holds, for_each_fault
from tb.formal.properties.calibration import claim_arbiter, claim_replayer
from tb.formal.properties.handshake import Channel
from tb.formal.properties.memory import Reads
from tb.formal.properties.reader import fits
from upramp_hdl import axi
from upramp_hdl.memory.arbiter import ReadArbiter
from upramp_hdl.memory.reader import Reader
from upramp_hdl.memory.replayer import Replayer
from upramp_model.parameters import BUS_WIDTHS


def replayer_proof(bus_width=128):
    block = Replayer(bus_width=bus_width, region=REGION, depth=DEPTH)
    proof = Proof(block, clocks=600)
    passes = Const(3)
    proof.assume(fits(block.region))
    reads = Reads(proof, block.bus)
    fetching = claim_replayer(proof, proof.inside, reads, passes)
    proof.assume(fetching.may_repeat, when=block.again)
    proof.cover("the read buffer is full", proof.inside.reader.buffer.level == DEPTH)
    proof.cover("every pass is fetched", fetching.fetched.frame == passes)

    proof.hold(block.region, Cat(proof.noise(8), Const(0, 15), proof.noise(7)))
    proof.hint(block.again, fetching.may_repeat & proof.chance())
    for port in (block.running, block.words.ready):
        proof.hint(port, proof.chance())
    reads.hint(proof, fetching.last_beat)
    return proof


def arbiter_proof():
    block = ReadArbiter(bus_width=128)
    proof = Proof(block, clocks=200)
    reads = Reads(proof, block.bus, sized=False)
    for side in (block.master, block.reader):
        ar = Channel(proof, side, "ar")
        ar.assume_held()
        proof.assume(~ar.valid, when=~proof.past(1))
        proof.hint(side.arvalid, ar.waited | (proof.chance() & proof.past(1)))
        for name in axi.ADDRESS_FIELDS:
            port = getattr(side, f"ar{name}")
            proof.hint(port, Mux(ar.waited, proof.past(port), proof.noise(len(port))))
    claim_arbiter(proof, proof.inside, reads)
    proof.cover("the queue of owners is full", ~proof.inside.room)
    reads.hint(proof, proof.noise(1))
    return proof


@pytest.mark.slow
@pytest.mark.parametrize("bus_width", BUS_WIDTHS)
def test_replayer(bus_width, seed):
    assert_holds(replayer_proof(bus_width), seed)


@pytest.mark.slow
def test_arbiter(seed):
    assert_holds(arbiter_proof(), seed)


@pytest.mark.slow
@for_each_fault(
    Fault("it reads only the pass that is being fetched", Replayer.elaborate, "~reader.wrapped", "1"),
    Fault("the read buffer does not overflow", Reader.elaborate, " - BURST_WORDS", ""),
    Fault("idle means that nothing is on the bus", Replayer.elaborate, "(reader.idle)", "(~self.running)"),
)
def test_fault_in_replayer(fault, seed):
    fault.assert_caught(replayer_proof, seed)


@pytest.mark.slow
@for_each_fault(
    Fault("AR holds until it is taken", ReadArbiter.elaborate, "m.If(bus.arvalid)", "m.If(0)"),
    Fault(
        "data goes to the side that asked for it",
        ReadArbiter.elaborate,
        "bus.rvalid & bus.rlast",
        "bus.rvalid",
    ),
    Fault("each request that passes is one side's", ReadArbiter.elaborate, "arready & room", "arready"),
)
def test_fault_in_arbiter(fault, seed):
    fault.assert_caught(arbiter_proof, seed)

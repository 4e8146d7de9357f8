"""The sample port and its buffer, at full depth and with nothing assumed."""

import pytest
from amaranth import Mux, Signal

from tb.formal.engine.proof import Proof
from tb.formal.engine.verdicts import Fault, assert_holds, for_each_fault
from tb.formal.properties.fifo import fifo_lemma
from upramp_hdl.control.intake import Intake
from upramp_hdl.registers import INPUT_DEPTH


def intake_proof():
    block = Intake()
    proof = Proof(block, clocks=INPUT_DEPTH + 200)
    bus, samples, buffer = block.bus, block.samples, proof.inside.buffer
    taken, passed = bus.tvalid & bus.tready, samples.valid & samples.ready
    waiting = Signal(range(2 * INPUT_DEPTH))
    proof.m.d.sync += waiting.eq(Mux(block.accepting, waiting + taken - passed, 0))

    fifo_lemma(proof, "input buffer", buffer)
    proof.claim("the RAM does not overflow", buffer.in_ram <= INPUT_DEPTH)
    proof.claim("every sample taken is held until it is passed on", waiting == buffer.in_ram + samples.valid)
    proof.claim(
        "a sample that is not taken is reported", block.refused == proof.past(bus.tvalid & ~bus.tready)
    )
    dropped = ~block.accepting & (taken | (waiting != 0))
    proof.claim("a sample that is dropped is reported", block.stray, when=proof.past(dropped))
    proof.claim("tready is low only when the buffer is full", waiting >= INPUT_DEPTH, when=~bus.tready)
    proof.cover("the buffer is full and a sample is refused", block.refused & (waiting == INPUT_DEPTH + 1))
    proof.cover("waiting samples are dropped", ~block.accepting & (waiting > 1))

    # Each trace keeps the habits that it powers up with, for long enough to fill the buffer.
    habits = Signal(3, reset_less=True)
    proof.m.d.sync += habits.eq(habits)
    proof.hint(block.accepting, habits[0] | proof.chance())
    proof.hint(bus.tvalid, habits[1] | proof.chance())
    proof.hint(samples.ready, habits[2] & proof.chance())
    return proof


def test_intake(seed):
    assert_holds(intake_proof(), seed)


@pytest.mark.slow
@for_each_fault(
    Fault(
        "every sample taken is held until it is passed on",
        Intake.elaborate,
        "tready.eq(buffer.i.ready)",
        "tready.eq(1)",
    ),
)
def test_planted_fault(fault, seed):
    fault.assert_caught(intake_proof, seed)

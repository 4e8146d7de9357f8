"""What the divider and the serial multiplier promise, at reduced widths."""

from amaranth import Mux, Signal

from upramp_hdl.arithmetic import serial

from ..engine.proof import Proof


def _serial_proof(block, taken, held):
    """Returns the proof, the operands as of the latest `start`, and whether the result is due."""
    steps = len(taken)
    proof = Proof(block, clocks=20 * steps, depth=steps + 1)
    first, second, started = Signal.like(taken), Signal.like(held), Signal()
    age = proof.clocks_since(block.start, steps, init=steps)
    with proof.m.If(block.start):
        proof.m.d.sync += [first.eq(taken), started.eq(1)]
    with proof.m.If(age == 0):
        proof.m.d.sync += second.eq(held)
    proof.assume(held == second, when=block.busy & ~block.start & (age != 0))
    proof.claim("busy lasts a clock for each bit", block.busy == (age < steps))
    proof.cover("a start interrupts the work", block.start & block.busy)

    proof.hint(block.start, proof.noise(3).all())
    proof.hint(held, Mux(age == 0, proof.noise(len(held)), second))
    return proof, first, second, started & ~block.busy


def divider_proof(width=9, divisor_width=5):
    block = serial.Divider(width=width, divisor_width=divisor_width)
    proof, dividend, divisor, due = _serial_proof(block, block.dividend, block.divisor)
    left = dividend - block.quotient * divisor
    exact = (left >= 0) & (left < divisor)
    proof.claim("the quotient is exact", exact, when=due & (divisor != 0))
    proof.cover("a division leaves a remainder", due & (divisor > 2) & (left != 0) & (block.quotient > 2))
    proof.cover("the divisor is the largest", due & divisor.all())
    return proof


def multiplier_proof(a_width=6, b_width=6):
    block = serial.SerialMultiplier(a_width=a_width, b_width=b_width)
    proof, a, b, due = _serial_proof(block, block.a, block.b)
    proof.claim("the product is exact", block.product == a * b, when=due)
    proof.cover("the product needs its top bit", due & block.product[-1])
    return proof

"""The way that proofs are put to SymbiYosys, on claims whose truth is plain."""

import pytest
from amaranth import Signal

from tb.formal.engine.proof import Proof
from tb.formal.engine.symbiyosys import unproved
from tb.formal.properties.serial import multiplier_proof
from upramp_hdl.arithmetic.serial import SerialMultiplier

pytestmark = pytest.mark.slow


def blank_proof(**options):
    return Proof(SerialMultiplier(a_width=2, b_width=2), clocks=0, **options)


@pytest.mark.parametrize("clock", range(1, 5))
def test_no_clock_escapes_between_the_base_and_the_step(clock):
    proof = blank_proof(depth=3)
    proof.claim("false in one clock", proof.clocks_since(0, 7, init=1) != clock)
    assert unproved(proof, proof.claims) == proof.claims


def test_flip_flops_power_up_in_any_state():
    proof = blank_proof()
    cleared, left = Signal(), Signal(reset_less=True)
    proof.m.d.sync += [cleared.eq(cleared), left.eq(left)]
    proof.claim("with a reset", ~cleared)
    proof.claim("without one", ~left)
    assert unproved(proof, proof.claims) == ["without one"]


def test_inputs_are_free_whatever_the_hints():
    proof = blank_proof()
    proof.hint(proof.inside.a, 0)
    proof.assume(proof.inside.a < 3)
    proof.claim("as assumed", proof.inside.a != 3)
    proof.claim("as hinted", proof.inside.a == 0)
    assert unproved(proof, proof.claims) == ["as hinted"]


def test_false_claims_in_two_runs_cannot_lean_on_each_other():
    proof = blank_proof(runs=2)
    early = proof.clocks_since(0, 7, init=0) < 5
    proof.claim("one", early)
    proof.claim("its twin", early)
    assert unproved(proof, proof.claims) == ["one"]


def test_a_proof_stops_at_its_deadline():
    proof = multiplier_proof(24, 24)
    proof.deadline = 5
    with pytest.raises(TimeoutError, match="deadline of 5 s"):
        unproved(proof, proof.claims)

"""The voter and the watches of a triple build, with one copy that may do anything."""

import pytest
from amaranth import Cat, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from tb.formal.engine.proof import Proof
from tb.formal.engine.verdicts import Fault, assert_holds, for_each_fault, quick_if
from upramp_hdl.assembly import core_signature
from upramp_hdl.triple import voter
from upramp_hdl.triple.copies import COPY_PORTS, assemble_three
from upramp_hdl.triple.voter import ports
from upramp_hdl.triple.watch import Watch
from upramp_model import Build

BUILD = Build(triple=True)
CORE = core_signature(BUILD)


class Shell(wiring.Component):
    """A copy less its core, whose outputs the proof drives. One that is not `sound` lacks its watch too."""

    def __init__(self, sound):
        self.watch = Watch() if sound else None
        super().__init__({**CORE.members, **COPY_PORTS})

    def elaborate(self, platform):
        m = Module()
        if self.watch:
            m.submodules.watch = self.watch
            m.d.comb += [self.watch.differences.eq(self.differences), self.strayed.eq(self.watch.strayed)]
        return m


class Three(wiring.Component):
    def __init__(self, bad):
        self.copies = [Shell(n != bad) for n in range(3)]
        super().__init__(CORE)

    def elaborate(self, platform):
        m, copies = Module(), iter(self.copies)
        assemble_three(m, BUILD, self, lambda _: next(copies))
        return m


def outputs(block):
    return Cat(port for _, port in ports(CORE, block, Out))


def three_proof(bad, second_fault):
    """The sound copies give the same outputs, but for those that a second fault flips in one of them."""
    block = Three(bad)
    proof = Proof(block, clocks=60, depth=3)
    wrong, (one, other) = block.copies[bad], [copy for copy in block.copies if copy.watch]
    size = len(outputs(block))
    right = proof.noise(size)
    flips = [proof.hinted(Mux(proof.chance(), 0, 1 << proof.noise(9))[:size]) for _ in range(2)]
    proof.m.d.comb += [
        outputs(wrong).eq(right ^ flips[0]),
        wrong.strayed.eq(proof.noise(3)),
        wrong.wants_reset.eq(proof.noise(1)),
        outputs(other).eq(right),
        outputs(one).eq(right ^ Mux(second_fault & one.strayed.any(), flips[1], 0)),
    ]
    watch, twin = one.watch, other.watch
    same = Cat(watch.seen, watch.apart, watch.strayed) == Cat(twin.seen, twin.apart, twin.strayed)
    proof.claim("the sound copies agree on who has strayed", same)
    proof.claim("one copy cannot reset the others", ~one.voted_reset)
    proof.claim("only the wrong copy is blamed", watch.strayed & ~(1 << bad) == 0)
    proof.claim("strayed follows the pairs", (watch.apart | 1 << bad).all(), when=watch.strayed.any())
    proof.cover("the wrong copy is found", watch.strayed.any())
    return proof, block, other, watch


def one_fault_proof(bad=0):
    proof, block, sound, watch = three_proof(bad, second_fault=0)
    proof.claim("the outputs are those of a sound core", outputs(block) == outputs(sound))
    proof.claim("the sound copies never differ", ~watch.seen[bad].any() & ~watch.apart[bad])
    proof.claim("the exposure goes on", ~watch.outvoted)
    wrong = block.copies[bad]
    differs = (wrong.irq != block.irq) | (block.m_axi.wvalid & (wrong.m_axi.wdata != block.m_axi.wdata))
    both_valid = wrong.m_axi.wvalid == block.m_axi.wvalid
    proof.claim(
        "a copy that differs is reported", watch.strayed.any(), when=proof.past(differs | ~both_valid, 3)
    )
    return proof


def two_faults_proof(bad=0):
    proof, block, sound, watch = three_proof(bad, second_fault=1)
    apart = watch.seen[bad].any() | watch.apart[bad]
    proof.claim("the sound copies differ only after the blame", watch.strayed.any(), when=apart)
    proof.claim("a second fault raises no output", outputs(block) & ~outputs(sound) == 0)
    spoiled = block.m_axi.wvalid & (block.m_axi.wdata != sound.m_axi.wdata)
    proof.claim("a bad vote on data is reported in two clocks", watch.outvoted, when=proof.past(spoiled, 2))
    proof.cover("a second fault is reported", watch.outvoted)
    return proof


@pytest.mark.parametrize("bad", quick_if(0, range(3)))
@pytest.mark.parametrize("make", [one_fault_proof, two_faults_proof])
def test_triple(make, bad, seed):
    assert_holds(make(bad), seed)


@pytest.mark.slow
@for_each_fault(
    Fault("the outputs are those of a sound core", voter.majority, " | (b & c)", ""),
    Fault("a copy that differs is reported", Watch.elaborate, "apart | Cat", "apart & Cat"),
)
def test_fault_in_the_vote(fault, seed):
    fault.assert_caught(one_fault_proof, seed)


@pytest.mark.slow
@for_each_fault(Fault("a second fault raises no output", voter.Voter.elaborate, "Mux(out, 0,", "Mux(0, 0,"))
def test_fault_in_the_mask(fault, seed):
    fault.assert_caught(two_faults_proof, seed)

"""The guard, for every state, every read and every flip that its code is meant for."""

import pytest
from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from tb.formal.builds import BUILDS
from tb.formal.engine.proof import Proof
from tb.formal.engine.verdicts import Fault, assert_holds, for_each_fault, quick_if
from upramp_hdl import guard
from upramp_hdl.arithmetic.operators import select
from upramp_hdl.guard import Checker, Sealer
from upramp_hdl.record import SLOT
from upramp_hdl.stages import state_code
from upramp_hdl.storage.codes import check_bits
from upramp_model import Build
from upramp_model.guard import StateCode

DEPTH = 4
CODES = list(dict.fromkeys(map(state_code, BUILDS)))


class Guard(wiring.Component):
    """Both ends of the guard, in the same read."""

    def __init__(self, code):
        self.checker, self.sealer = Checker(Build(), code), Sealer(Build(), code)
        super().__init__(
            {"begin": In(1), "fetched": In(code.word_bits), "updated": In(code.data_bits), "lost": In(1)}
        )

    def elaborate(self, platform):
        m = Module()
        m.submodules.checker, m.submodules.sealer = checker, sealer = self.checker, self.sealer
        m.d.comb += [
            *(stage.shared.begin.eq(self.begin) for stage in (checker, sealer)),
            checker.shared.read.first.eq(sealer.stamp == 0),
            checker.i.fetched.eq(self.fetched),
            sealer.i.updated.eq(self.updated),
            sealer.i.lost.eq(self.lost),
        ]
        if "slot" in checker.due:
            m.d.comb += checker.i.slot.eq(SLOT.const({"real": 1}))
        return m


def guard_proof(code):
    """The guard is given back words such as it seals, with any bits flipped."""
    block = Guard(code)
    checker = block.checker
    proof = Proof(block, clocks=300, depth=DEPTH)
    stamp, last_stamp, stale_stamp = _stamps(proof, code)
    kept = proof.wire(Mux(block.lost, code.lost, block.updated))
    sealed = Cat(kept, check_bits(code, kept) ^ stamp)
    proof.claim("a word is its state, with check bits and a stamp", block.sealer.o.sealed == sealed)

    state, stale, flips = _free_choices(proof, code)
    check, then = proof.wire(check_bits(code, state)), Mux(stale, stale_stamp, last_stamp)
    proof.drive(block.fetched, Cat(state, check ^ then) ^ flips)
    damage = check_bits(code, flips[: code.data_bits]) ^ flips[code.data_bits :] ^ then ^ last_stamp
    proof.claim("the check bits are the model's", check == _modelled(proof, code, state))
    proof.claim(
        "the syndrome shows only the damage",
        checker.syndrome == proof.past(damage),
        when=proof.past(1),
    )

    none, one, two = (~stale & count for count in _counts(proof, flips))
    marked, sound = state == code.lost, none | (one & code.corrects)
    caught = two if code.corrects else one

    def returns(condition):
        return proof.past(condition, checker.latency["lost"])

    latency = checker.latency["state"]
    restored = checker.o.state == proof.past(state, latency)
    proof.claim("a sound word gives the very state", restored, when=proof.past(sound, latency))
    proof.claim("a sound word is not lost", ~checker.o.lost, when=returns(sound & ~marked))
    proof.claim("a word beyond repair is lost", checker.o.lost, when=returns(caught))
    proof.claim(
        "a stale word is lost", checker.o.lost, when=returns(stale & (flips == 0) & (last_stamp != 0))
    )
    proof.claim("a lost pixel stays lost", checker.o.lost, when=returns(marked & (sound | caught)))

    proof.cover("a sound word passes", returns(sound) & ~checker.o.lost)
    proof.cover("a damaged word is lost", returns(caught & ~marked))
    proof.cover("a lost pixel comes back", returns(marked & sound))
    proof.cover(
        "a word is stale as the stamp wraps",
        returns(stale & (flips == 0) & (stale_stamp != 0) & (last_stamp == code.stamp(0))),
    )
    if code.corrects:
        told = checker.told.corrected == proof.past(one, latency + 1)
        proof.claim("corrected tells of a repair", told, when=proof.past(sound, latency + 1))
        proof.cover("a bit of state is corrected", returns(one & flips[: code.data_bits].any()))
        proof.cover("a check bit is corrected", returns(one & flips[code.data_bits :].any()))
    return proof


def _stamps(proof, code):
    """Of this read and the two before it. Before the first read they are 0."""
    table = [code.stamp(read) for read in range(2**code.stamp_bits - 1)]
    read, stamps = Signal(range(len(table))), [Signal(code.check_bits) for _ in range(3)]
    coming, both = proof.wire(select(read, [Const(stamp, code.check_bits) for stamp in table])), proof.inside
    with proof.m.If(both.begin):
        proof.m.d.sync += [
            read.eq(Mux(read == len(table) - 1, 0, read + 1)),
            Cat(stamps).eq(Cat(coming, *stamps)),
        ]
    now, last, stale = stamps
    proof.claim("the stamps are the model's", (both.sealer.stamp == now) & (both.checker.stamp == last))
    steps = [(0, 0), (0, table[0]), *zip(table, table[1:] + table[:1], strict=True)]
    in_turn = [
        Cat((earlier == a) & (later == b) for a, b in steps).any()
        for earlier, later in ((stale, last), (last, now), (now, coming))
    ]
    proof.claim("each stamp follows the one before", Cat(in_turn).all() & (read < len(table)) & (coming != 0))
    return stamps


def _modelled(proof, code, state):
    check = Const(0)
    for bit, column in zip(state, code.columns, strict=True):
        check = proof.wire(check ^ Mux(bit, column, 0))
    return check


def _free_choices(proof, code):
    """The state that was sealed, whether that was a read too early, and the bits that have flipped since."""
    state = proof.hinted(Mux(proof.chance(), proof.noise(code.data_bits), code.lost))
    first, second = (Const(1) << proof.noise(code.word_bits.bit_length()) for _ in range(2))
    return state, proof.noise(1), proof.hinted((first | second)[: code.word_bits])


def _counts(proof, bits):
    """Whether none of the bits is set, whether just one is, and whether just two are."""
    counts = Const(1, 3)
    for bit in bits:
        counts = proof.wire(Mux(bit, counts << 1, counts)[:3])
    return counts


def _label(code):
    return f"{'hamming' if code.corrects else 'parity'}-{code.word_bits}-{code.data_bits}"


@pytest.mark.parametrize("code", quick_if(state_code(Build()), CODES), ids=_label)
def test_guard(code, seed):
    assert_holds(guard_proof(code), seed)


@pytest.mark.slow
@for_each_fault(
    Fault("a sound word gives the very state", Checker._repair, "p.stored ^ flipped", "p.stored | flipped"),
    Fault("corrected tells of a repair", Checker._repair, "p.slot.real & p.single", "0"),
    Fault("a word beyond repair is lost", Checker._repair, "p.syndrome.xor()", "p.syndrome[-1]"),
    Fault("a stale word is lost", guard._stamp, "following.xor() & code.corrects", "0"),
    Fault("a lost pixel stays lost", Checker._repair, "p.marked | ", ""),
)
def test_fault_in_hamming(fault, seed):
    fault.assert_caught(lambda: guard_proof(StateCode.hamming(57)), seed)


@pytest.mark.slow
@for_each_fault(
    Fault("a word beyond repair is lost", Checker.describe, "p.syndrome.any()", "p.syndrome[0]"),
    Fault("a lost pixel stays lost", Checker.describe, " | p.marked", ""),
    Fault("a word is its state, with check bits and a stamp", Sealer.describe, "Mux(p.lost,", "Mux(0,"),
)
def test_fault_in_parity(fault, seed):
    fault.assert_caught(lambda: guard_proof(state_code(Build())), seed)

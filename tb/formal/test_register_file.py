"""The AXI4-Lite slave for any master that keeps the handshake rules."""

import pytest
from amaranth import Cat, Const, Mux, Signal

from tb.formal.builds import label
from tb.formal.engine.proof import Proof
from tb.formal.engine.verdicts import Fault, assert_holds, for_each_fault, quick_if
from tb.formal.properties.handshake import Channel
from tb.support.builds import FLIGHT, PRECISE
from upramp_hdl import axi
from upramp_hdl.arithmetic.operators import select
from upramp_hdl.control.register_file import RegisterFile
from upramp_hdl.control.settings import INDEX, SettingsRam
from upramp_hdl.registers import Access, register_map
from upramp_model import Build

LONGEST_WAIT = SettingsRam.latency + 1
"""A write may wait for a whole read, and a read for the start of a write."""


def register_proof(build):
    block = RegisterFile(build)
    proof = Proof(block, clocks=300, depth=LONGEST_WAIT + 1)
    registers = list(register_map(build).values())
    aw, w, b, ar, r = (Channel(proof, block.bus, name) for name in ("aw", "w", "b", "ar", "r"))
    for request in (aw, w, ar):
        request.assume_held()
        _hint_request(proof, block.bus, request, registers)
    for response, requests in ((b, [aw, w]), (r, [ar])):
        _claim_answers(proof, response, requests, block.held | block.latching)
    _claim_turns(proof, block, aw, ar)
    _claim_decoding(proof, block, registers, b, r)
    _claim_irq(proof, block)
    proof.cover("data comes before its address", w.waited & aw.fresh)
    proof.hint(block.held, ~proof.chance())
    proof.hint(block.latch, ~proof.chance() & proof.noise(5).all())
    return proof


def _claim_answers(proof, response, requests, stalled):
    response.claim_held()
    for request in requests:
        owed = Signal(2)
        proof.m.d.sync += owed.eq(owed + request.moves - response.moves)
        proof.claim(
            f"each {request.name} gets one {response.name}, from the next clock", owed == response.valid
        )
    ignored = Cat(request.valid & ~request.ready for request in requests).all() & ~response.valid & ~stalled
    waited = proof.clocks_since(~ignored, LONGEST_WAIT, init=0)
    name = requests[0].name
    proof.claim(f"{name} waits for one access at most, unless stalled", waited < LONGEST_WAIT, when=ignored)
    proof.cover(f"{name} waits for another access", requests[0].moves & (waited == LONGEST_WAIT))


def _claim_turns(proof, block, aw, ar):
    inside, stalled = proof.inside, block.held | block.latching
    proof.claim("reading lasts from a read's start", inside.reading == sum(inside.begun[1:]))
    proof.claim("no write is taken during a read", ~inside.reading, when=aw.moves)
    proof.claim("no write begins while stalled", ~proof.past(stalled), when=aw.moves)
    proof.claim("no read begins while stalled", ~proof.past(stalled, SettingsRam.latency), when=ar.moves)
    proof.cover(
        "a write waits for the settings to be copied", aw.moves & proof.past(inside.settings.copied[2], 2)
    )


def _claim_decoding(proof, block, registers, b, r):
    bus = block.bus

    def names(address, *kinds):
        return Cat(address == register.offset for register in registers if register.access in kinds).any()

    always = set(Access) - {Access.STATUS, Access.PORT}
    was_idle = ~proof.past(block.status.status.busy)
    lawful = bus.wstrb.all() & (names(bus.awaddr, *always) | (names(bus.awaddr, Access.PORT) & was_idle))
    for name, response, right in (
        ("write", b, lawful | (bus.wstrb == 0)),
        ("read", r, names(bus.araddr, *Access)),
    ):
        code = bus.bresp if response is b else bus.rresp
        proof.claim(
            f"only a lawful {name} gets OKAY",
            code == proof.past(Mux(right, axi.OKAY, axi.SLVERR)),
            when=response.fresh,
        )
        proof.cover(f"a {name} gets OKAY", response.moves & (code == axi.OKAY))
        proof.cover(f"a {name} gets SLVERR", response.moves & (code == axi.SLVERR))
    ram = proof.inside.settings
    strobes = proof.inside.written | {
        register: ram.ram.write & ~ram.filling & (ram.ram.write_address == Const(register.offset, 8)[INDEX])
        for register in registers
        if register.access is Access.SETTING
    }
    for register, strobe in strobes.items():
        meant = bus.awvalid & bus.awready & lawful & (bus.awaddr == register.offset)
        proof.claim(f"{register.name} is written only by a lawful write to it", strobe == meant)
        proof.cover(f"{register.name} is written", strobe)


def _claim_irq(proof, block):
    events, enabled = proof.inside.by_name["EVENTS"], proof.inside.by_name["IRQ_ENABLE"]
    unwanted = Mux(block.events.shape()(enabled).drained, 0, 1 << block.events.shape()["drained"].offset)
    raised = proof.past(block.events.as_value() & ~unwanted)
    proof.claim("no event is lost", raised & ~events == 0)
    proof.claim("no event is invented", events & ~raised & ~proof.past(events) == 0)
    proof.claim("irq follows the enabled events", block.irq == proof.past((events & enabled).any()))
    proof.cover("irq falls", proof.past(block.irq) & ~block.irq)
    proof.hint(block.events, Mux(proof.noise(5), 0, 1 << proof.noise(4)))


def _hint_request(proof, bus, request, registers):
    proof.hint(request.valid, request.waited | proof.chance())
    if request.name == "W":
        wanted = Cat(proof.noise(len(bus.wdata)), Mux(proof.chance(), 0b1111, proof.noise(4)))
        held = Mux(request.waited, request.earlier, wanted)
        proof.hint(bus.wdata, held[: len(bus.wdata)])
        proof.hint(bus.wstrb, held[len(bus.wdata) :])
    else:
        address = select(proof.noise(6), [*(register.offset for register in registers), proof.noise(8)])
        proof.hint(
            bus.awaddr if request.name == "AW" else bus.araddr, Mux(request.waited, request.earlier, address)
        )


@pytest.mark.parametrize("build", quick_if(Build(), [Build(), PRECISE, FLIGHT]), ids=label)
def test_register_file(build, seed):
    assert_holds(register_proof(build), seed)


@pytest.mark.slow
@for_each_fault(
    Fault("B holds until it is taken", RegisterFile._write_channels, "m.Elif(bus.bready)", "m.Else()"),
    Fault(
        "each AR gets one R, from the next clock", RegisterFile.elaborate, "arvalid & ~bus.rvalid", "arvalid"
    ),
    Fault("no write begins while stalled", RegisterFile.elaborate, " & ~settings.sweeping", ""),
    Fault(
        "PIXELS is written only by a lawful write to it",
        RegisterFile.elaborate,
        "Mux(write, bus.awaddr, bus.araddr)",
        "bus.araddr",
    ),
    Fault(
        "only a lawful write gets OKAY", RegisterFile._write_channels, "bus.wstrb.all()", "bus.wstrb.any()"
    ),
)
def test_planted_fault(fault, seed):
    fault.assert_caught(lambda: register_proof(Build()), seed)

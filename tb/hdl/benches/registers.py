"""The register file against its map."""

import cocotb
import pytest
from cocotb_bus.drivers.amba import AXIProtocolError

from tb.hdl.benches.board import REGISTERS, Board
from tb.hdl.benches.context import BUILD
from tb.support.latencies import CHECK_CLOCKS
from upramp_hdl.registers import CONTROL, EVENTS, STATUS, Access
from upramp_model.parameters import ESTIMATORS

WRITABLE = [register for register in REGISTERS.values() if register.access in (Access.SETTING, Access.LIVE)]


@cocotb.test()
async def reset_values(dut):
    board = await Board.create(dut, "reset")
    build = {"MAX_READS": BUILD.max_reads, "ESTIMATOR": ESTIMATORS.index(BUILD.estimator)}
    build |= {
        "STATE_BYTES": 8 if BUILD.compact else 12,
        "CALIBRATED": BUILD.calibrated,
        "COMPACT": BUILD.compact,
        "NEIGHBOURS": BUILD.neighbours,
        "TRIPLE": BUILD.triple,
    }
    for name, register in REGISTERS.items():
        assert await board.read(name) == (register.pack(**build) if name == "BUILD" else register.reset), name


@cocotb.test()
async def each_holds_its_own_bits(dut):
    board = await Board.create(dut, "bits")
    values = board.rng.integers(2**32, size=len(WRITABLE))
    for pattern in (values, values ^ (2**32 - 1)):
        for register, value in zip(WRITABLE, pattern.tolist(), strict=True):
            await board.write(register.name, value)
        for register, value in zip(WRITABLE, pattern.tolist(), strict=True):
            assert await board.read(register.name) == value & register.mask, register.name


@cocotb.test()
async def bad_accesses_are_refused_and_change_nothing(dut):
    board = await Board.create(dut, "bad")
    skip = REGISTERS["SKIP"].offset
    unmapped = [0x3C, 0xFFC, skip + 1, skip + 2, *(skip + (1 << bit) for bit in range(8, 12))]
    accesses = [
        *(board.host.read(offset) for offset in unmapped),
        *(board.host.write(offset, 0) for offset in (*unmapped, REGISTERS["ID"].offset)),
        *(board.host.write(skip, 0, byte_enable=0xF ^ (1 << lane)) for lane in range(4)),
    ]
    for access in accesses:
        with pytest.raises(AXIProtocolError, match="SLVERR"):
            await access
        await board.irq()
        assert EVENTS.raised(await board.read("EVENTS")) == {"BAD_ACCESS"}
        await board.write("EVENTS", EVENTS.pack(BAD_ACCESS=1))
        assert await board.read("SKIP") == REGISTERS["SKIP"].reset
        assert not dut.irq.value


@cocotb.test()
async def a_write_with_no_strobes_is_accepted_and_does_nothing(dut):
    board = await Board.create(dut, "empty")
    for offset in (0x3C, *(REGISTERS[name].offset for name in ("ID", "SKIP", "CONTROL"))):
        await board.host.write(offset, 1, byte_enable=0)
    assert [await board.read(name) for name in ("SKIP", "STATUS", "EVENTS")] == [
        REGISTERS["SKIP"].reset,
        0,
        0,
    ]


@cocotb.test()
async def events_stick_and_irq_follows_the_enabled_ones(dut):
    board = await Board.create(dut, "irq")
    await board.write("CONTROL", CONTROL.pack(START=1, ABORT=1))
    await board.wait(20)
    assert (await board.read("STATUS"), await board.read("EVENTS")) == (0, 0)

    bad = EVENTS.pack(BAD_SETTINGS=1)
    await board.write("IRQ_ENABLE", REGISTERS["IRQ_ENABLE"].reset ^ bad)
    await board.write("CONTROL", CONTROL.pack(START=1))
    await board.wait(CHECK_CLOCKS)
    await board.write("EVENTS", EVENTS.mask ^ bad)
    assert (STATUS.raised(await board.read("STATUS")), await board.read("EVENTS")) == ({"FAILED"}, bad)
    assert not dut.irq.value
    await board.write("IRQ_ENABLE", bad)
    await board.irq()

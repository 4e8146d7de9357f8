"""Each fault must be named, raise `irq`, stay inside the buffers, and leave the core fit to go on."""

import cocotb
import numpy as np
import pytest
from cocotb_bus.drivers.amba import AXIProtocolError
from cocotbext.axi import AxiResp

from tb.hdl.benches.board import REGISTERS, Board
from tb.hdl.benches.context import BUILD, SEED
from tb.support.faults import FAULT_NAMES, STREAM_FAULTS, break_stream, impossible_settings, stream_of
from tb.support.stimulus import random_exposure
from upramp_hdl.layout import BURST_BYTES
from upramp_hdl.loading import encode_settings, encode_tables
from upramp_hdl.registers import CONTROL, EVENTS, INPUT_DEPTH, STATUS, Access
from upramp_model import Window
from upramp_model.kalman.tables import MOST_BANKS

TIMEOUT = 400


def exposure(board, **case):
    return random_exposure(
        board.rng,
        BUILD,
        **{"pixels": 50, "detectors": 2, "reads": 3, "most_banks": 1, "calibrate": True} | case,
    )


async def begin(board, settings, cube, **registers):
    await board.configure(settings, **registers)
    await board.start()
    board.send(*stream_of(cube))


async def recovers(board):
    await board.expose(*exposure(board, pixels=7))


async def expect_failure(board, event, note=""):
    status, events = await board.outcome()
    assert (status, event in events, "DONE" in events) == ({"FAILED"}, True, False), (
        f"{note} {events}; seed {SEED}"
    )
    return events & FAULT_NAMES


async def bursts_in_flight(board):
    """Returns at a random clock while memory owes an answer."""
    await board.wait(board.rng.integers(250))
    while board.monitor.idle:
        await board.wait(1)
    await board.wait(board.rng.integers(8))


@cocotb.test()
async def broken_streams(dut):
    board = await Board.create(dut, "streams")
    for kind, event in STREAM_FAULTS.items():
        settings, cube = exposure(board)
        samples, marks = break_stream(board.rng, kind, cube)
        await board.configure(settings, TIMEOUT=TIMEOUT)
        await board.start()
        if kind == "cut off":  # whole reads only, since this source cannot end without tlast
            samples, marks = stream_of(cube[:-1])
        elif not marks[-1]:
            samples, marks = np.append(samples, 0), np.append(marks, 0)
        board.send(samples, marks)
        await expect_failure(board, event, kind)
        await recovers(board)


@cocotb.test()
async def samples_before_start_and_after_the_last_read(dut):
    board = await Board.create(dut, "stray")
    settings, cube = exposure(board)
    await board.configure(settings)
    board.send(*stream_of(cube[:1]))
    await board.source.wait()
    await board.irq()
    assert EVENTS.raised(await board.read("EVENTS")) == {"STRAY_SAMPLE"}
    await board.start()
    board.send(*stream_of(np.concatenate([cube, cube[:1]])))
    await board.expect_success(cube, "STRAY_SAMPLE")
    await recovers(board)


@cocotb.test()
async def overrun_while_memory_stalls(dut):
    board = await Board.create(dut, "overrun")
    board.frozen = {"b"}
    await begin(board, *exposure(board, pixels=60, reads=20), free_running=True)
    await board.irq()
    board.frozen = set()
    assert await expect_failure(board, "OVERRUN") == {"OVERRUN"}
    assert await board.read("INPUT_PEAK") == INPUT_DEPTH + 1
    await recovers(board)


def refuse(channel, field, response, which):
    """Gives an error as the channel's answer number `which`."""
    send, count = channel.send, 0

    async def spoiled(answer):
        nonlocal count
        if count == which:
            setattr(answer, field, response)
            channel.send = send
        count += 1
        await send(answer)

    channel.send = spoiled


@cocotb.test()
async def memory_errors(dut):
    """100 pixels in 3 reads: their states go out and come back twice, and their results take 2 bursts."""
    board = await Board.create(dut, "errors")
    beats = (2 * board.state_bytes + 3 * 4 * BUILD.calibrated) * 100 * 8 // BUILD.bus_width
    bursts = 2 * -(-100 * board.state_bytes // BURST_BYTES) + 2
    for response in (AxiResp.SLVERR, AxiResp.DECERR):
        for channel, event, answers in (("r", "READ_ERROR", beats), ("b", "WRITE_ERROR", bursts)):
            which = answers - 1 if response == AxiResp.DECERR else board.rng.integers(answers)
            refuse(board.channels[channel], f"{channel}resp", response, which)
            await begin(board, *exposure(board))
            assert await expect_failure(board, event) == {event}
            await recovers(board)


@cocotb.test()
async def memory_that_stalls_for_a_long_time(dut):
    board = await Board.create(dut, "slow")
    settings, cube = exposure(board)
    await begin(board, settings, cube, TIMEOUT=TIMEOUT)
    await bursts_in_flight(board)
    board.frozen = {"aw", "w", "b", "ar", "r"}
    await board.wait(TIMEOUT - 50)
    board.frozen = set()
    await board.expect_success(cube)


@cocotb.test()
async def memory_that_never_answers(dut):
    board = await Board.create(dut, "dead")
    for channel in ("aw", "w", "b", "ar", "r"):
        board.frozen = {channel}
        await begin(board, *exposure(board), TIMEOUT=TIMEOUT)
        await board.irq()
        await board.write("CONTROL", CONTROL.pack(START=1))
        assert STATUS.raised(await board.read("STATUS")) == {"BUSY"}, channel
        board.frozen = set()
        assert await expect_failure(board, "MEMORY_TIMEOUT", channel) == {"MEMORY_TIMEOUT"}
        await recovers(board)


@cocotb.test()
async def the_end_of_a_drain_interrupts_if_enabled(dut):
    board = await Board.create(dut, "drain")
    await board.write("IRQ_ENABLE", EVENTS.pack(DRAINED=1))
    board.frozen = {"b"}
    await begin(board, *exposure(board))
    while not board.monitor.writes:
        await board.wait(1)
    await board.write("CONTROL", CONTROL.pack(ABORT=1))
    await board.wait(200)
    assert (STATUS.raised(await board.read("STATUS")), dut.irq.value) == ({"BUSY"}, 0)
    board.frozen = set()
    await board.irq()
    assert board.monitor.idle
    assert await expect_failure(board, "DRAINED") == {"ABORTED"}


@cocotb.test()
async def abort_with_bursts_in_flight(dut):
    board = await Board.create(dut, "abort")
    for _ in range(3):
        await begin(board, *exposure(board, reads=7))
        await bursts_in_flight(board)
        await board.write("CONTROL", CONTROL.pack(ABORT=1))
        assert await expect_failure(board, "ABORTED") == {"ABORTED"}
        await recovers(board)


@cocotb.test()
async def reset_with_bursts_in_flight(dut):
    board = await Board.create(dut, "reset")
    for _ in range(3):
        await begin(board, *exposure(board, reads=7))
        await bursts_in_flight(board)
        board.source.clear()
        dut.aresetn.value = 0
        await board.wait(board.rng.integers(1, 4))
        dut.aresetn.value = 1
        await board.wait(1)
        assert (await board.read("STATUS"), await board.read("EVENTS"), dut.irq.value) == (0, 0, 0)
        await recovers(board)


@cocotb.test()
async def start_and_other_writes_while_busy(dut):
    board = await Board.create(dut, "busy")
    settings, cube = exposure(board)
    await board.configure(settings)
    await board.start()
    board.send(*stream_of(cube[:1]))
    for register in REGISTERS.values():
        value = int(board.rng.integers(2**32))
        if register.access is Access.SETTING:
            await board.write(register.name, value & register.mask)
        elif register.access is Access.PORT:
            with pytest.raises(AXIProtocolError):
                await board.write(register.name, value)
    await board.write("CONTROL", CONTROL.pack(START=1))
    board.send(*stream_of(cube[1:]))
    await board.expect_success(
        cube, "START_WHILE_BUSY", *["BAD_ACCESS"] * bool(settings.tables or BUILD.calibrated or BUILD.triple)
    )
    await recovers(board)


@cocotb.test()
async def impossible_settings_are_refused(dut):
    board = await Board.create(dut, "impossible")
    settings, cube = exposure(board, pixels=260, detectors=1, window=Window(start=1, stride=32))
    await board.configure(settings)
    good = {name: register.reset for name, register in REGISTERS.items()}
    good |= encode_settings(settings, BUILD) | board.buffers.registers
    for name, registers in impossible_settings(board.rng, BUILD, board.buffers).items():
        for register, value in registers.items():
            await board.write(register, value)
        bursts = board.monitor.bursts
        await board.start()
        if late := name == "window past the end":
            board.send(*stream_of(cube[:1]))
        assert await expect_failure(board, "BAD_SETTINGS", name) == {"BAD_SETTINGS"}
        assert late or board.monitor.bursts == bursts
        for register in registers:
            await board.write(register, good[register])
    await recovers(board)


@cocotb.test(skip=not BUILD.calibrated)
async def calibration_words_that_are_not_whole(dut):
    board = await Board.create(dut, "words")
    for spoil in ("never loaded", "one bit of the last", "a mark missing"):
        settings, cube = exposure(board, pixels=257, detectors=1, reads=2, window=Window(start=0, stride=32))
        await board.configure(settings)
        words = settings.calibration.words[0].copy()
        if spoil == "never loaded":
            words[:] = 0
        elif spoil == "one bit of the last":
            words[-1] ^= 1 << int(board.rng.integers(32))
        else:
            words[settings.calibration.marked[7]] ^= 0b11 << 30
        board.ram.write(board.buffers.calibration.base, words.tobytes())
        await board.start()
        board.send(*stream_of(cube))
        expected = {"BAD_SETTINGS", *["PARITY_ERROR"] * (spoil != "a mark missing")}
        assert await expect_failure(board, "BAD_SETTINGS", spoil) == expected
    await recovers(board)


@cocotb.test(skip=BUILD.estimator != "kalman")
async def tables_that_are_not_whole(dut):
    board = await Board.create(dut, "tables")
    settings, _ = exposure(board)
    size, *words = encode_tables(settings.tables)
    shape = REGISTERS["TABLE_SHAPE"]
    loads = {
        "never loaded": [],
        "a word short": [size, *words[:-1]],
        "a word over": [size, *words, words[0]],
        "a word too wide": [size, ("TABLE_DATA", 1 << 17), *words[1:]],
        "no banks": [("TABLE_SHAPE", shape.pack(AGES=settings.tables.ages)), *words * 8],
        "reserved bits": [("TABLE_SHAPE", size[1] | 1 << 31), *words],
        # Without its top bit, each count would match the words that follow.
        "too many ages": [("TABLE_SHAPE", size[1] + shape.pack(AGES=2**BUILD.count.width)), *words],
        "too many banks": [("TABLE_SHAPE", size[1] + shape.pack(BANKS=MOST_BANKS)), *words],
    }
    for name, value in (encode_settings(settings, BUILD) | board.place(settings).registers).items():
        await board.write(name, value)
    for name, writes in loads.items():
        for write in writes:
            await board.write(*write)
        await board.start()
        await expect_failure(board, "BAD_SETTINGS", name)
    await recovers(board)

"""Damage to what the core keeps: each must be corrected, flag its pixel, or fail the exposure."""

import re

import cocotb
import numpy as np
from cocotb.handle import HierarchyObject

from tb.hdl.benches.board import Board, power_up
from tb.hdl.benches.context import BUILD
from tb.support.faults import flip, stream_of
from tb.support.stimulus import as_samples, random_exposure, sky, usual_settings
from upramp_hdl.registers import register_map
from upramp_model.calibration.formats import RESPONSE_STEP_BITS
from upramp_model.kalman.tables import ENTRY

PIXELS, READS = 12, 6  # A frame is one burst.


async def expose(board, spoil):
    """`spoil(read, states)` may change the states in memory, just before their write is answered."""
    cube = as_samples(sky(board.rng, READS, PIXELS))[:, None]
    await board.configure(usual_settings(BUILD, pixels=PIXELS, reads=READS, skip=1))
    channel, span, reads = board.channels["b"], board.buffers.state, iter(range(READS))

    async def send(answer):
        if (read := next(reads)) < READS - 1:
            states = np.frombuffer(bytearray(board.ram.read(*span)), np.uint8).reshape(PIXELS, -1)
            spoil(read, states)
            board.ram.write(span.base, states.tobytes())
        await type(channel).send(channel, answer)

    channel.send = send
    await board.start()
    board.send(*stream_of(cube))
    return cube


def _signals(scope):
    for child in scope:
        yield from _signals(child) if isinstance(child, HierarchyObject) else [child]


@cocotb.test()
async def one_clock_of_reset_defines_every_valid_bit_and_write_enable(dut):
    for name in ("m_axi_awready", "m_axi_wready", "m_axi_arready", "s_axi_bready", "s_axi_rready"):
        dut[name].value = 0
    await power_up(dut)
    strobes = [
        signal
        for signal in _signals(dut)
        if re.search(r"(^write|valid|^slot|^push|^used|^begin)(_\d+|_)?$", signal._name)
    ]
    assert len(strobes) > 50
    assert not [signal._path for signal in strobes if not signal.value.is_resolvable]


@cocotb.test()
async def flipped_states(dut):
    """Pixel n has one flip after read n. In a compact build, pixel n + 6 has two."""
    board = await Board.create(dut, "flips")

    def spoil(read, states):
        flip(board.rng, states[read], 1)
        flip(board.rng, states[read + READS], 2 * BUILD.compact)

    cube, lost = await expose(board, spoil), [(n, n + READS * BUILD.compact) for n in range(READS - 1)]
    await board.expect_success(cube, lost=lost, corrected=len(lost) * BUILD.compact)
    await board.expect_success(await expose(board, lambda *_: None))


@cocotb.test()
async def memory_that_answers_before_the_write_has_landed(dut):
    """Pixel n keeps its state of the read before, in read n."""
    board, earlier = await Board.create(dut, "stale"), []

    def spoil(read, states):
        earlier.append(states.copy())
        states[read] = earlier[read - 1][read] if read else 0

    await board.expect_success(await expose(board, spoil), lost=[(n, n) for n in range(READS - 1)])


@cocotb.test(skip=BUILD.estimator != "kalman")
async def a_flipped_bit_in_each_table(dut):
    board = await Board.create(dut, "tables")
    for name in ENTRY:

        def spoil(read, _, name=name):
            if not read:
                entry = dut.tables[name].rows[int(board.rng.integers(1, READS - 1))]
                entry.value = int(entry.value) ^ 1 << int(board.rng.integers(len(entry)))

        await expose(board, spoil)
        status, events = await board.outcome()
        assert (status, events - {"STRAY_SAMPLE"}) == ({"FAILED"}, {"BAD_SETTINGS", "PARITY_ERROR"}), name
    await board.expect_success(await expose(board, lambda *_: None))


@cocotb.test()
async def a_flipped_bit_in_a_setting_that_waits(dut):
    """Each flip gives a value that the host might have meant."""
    board = await Board.create(dut, "settings")
    for name, bit in (("SKIP", 0), ("LIMITS0", 31), ("TIMEOUT", 32)):
        await board.configure(usual_settings(BUILD, pixels=PIXELS, reads=READS, skip=1))
        row = dut.registers.settings.ram.rows[register_map(BUILD)[name].offset // 4]
        row.value = int(row.value) ^ 1 << bit
        await board.start()
        assert await board.outcome() == ({"FAILED"}, {"BAD_SETTINGS", "PARITY_ERROR"}), name
        await board.write(name, register_map(BUILD)[name].reset)
    await board.expect_success(await expose(board, lambda *_: None))


@cocotb.test(skip=not BUILD.calibrated)
async def a_response_is_used_and_a_flipped_bit_in_it_is_found(dut):
    board = await Board.create(dut, "response")
    case = {"pixels": 40, "reads": 4, "detectors": 1, "most_banks": 1}
    await board.expose(*random_exposure(board.rng, BUILD, **case, calibrate=True, response=True))
    entry = dut.response.ram.rows[5000 >> RESPONSE_STEP_BITS]
    entry.value = int(entry.value) ^ 1 << int(board.rng.integers(len(entry)))
    await board.configure(usual_settings(BUILD, pixels=PIXELS, reads=READS), REFINEMENTS=2)
    await board.start()
    board.send(*stream_of(np.full((READS, 1, PIXELS), 5000)))
    status, events = await board.outcome()
    assert (status, events - {"STRAY_SAMPLE"}) == ({"FAILED"}, {"BAD_SETTINGS", "PARITY_ERROR"})

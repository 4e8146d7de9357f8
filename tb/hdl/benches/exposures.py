"""The whole core against the model, bit for bit."""

from dataclasses import replace

import cocotb
import numpy as np
from amaranth.lib.wiring import Out

from tb.hdl.benches.board import Board, power_up
from tb.hdl.benches.context import BUILD
from tb.support.stimulus import as_samples, random_exposure, sky, step, usual_settings
from upramp_hdl import Core
from upramp_model import Calibration, Flag, Grid, Window
from upramp_model.calibration.formats import USUAL_NOISE
from upramp_model.calibration.words import WORD, Role, make_words
from upramp_model.formats import SLOPE

READS, SKIP = 20, 3
BANKS = 2  # each takes long to load from Python
_CORE = Core(BUILD)
PORTS = {"_".join(path): member.flow for path, member, _ in _CORE.signature.flatten(_CORE)}


@cocotb.test()
async def no_output_is_unknown_after_reset(dut):
    await power_up(dut)
    outputs = [name for name, flow in PORTS.items() if flow == Out]
    assert "m_axi_wdata" in outputs
    for name in outputs:
        assert dut[name].value.is_resolvable, name
    assert not any(dut[name].value for name in ("irq", "m_axi_awvalid", "m_axi_wvalid", "m_axi_arvalid"))


@cocotb.test()
async def ports_are_as_wide_as_axi_and_the_manual_say(dut):
    widths = {"len": 8, "size": 3, "burst": 2, "cache": 4, "prot": 3, "resp": 2, "tdata": 16}
    buses = {
        "m_axi": {"addr": 32, "data": BUILD.bus_width, "strb": BUILD.bus_width // 8},
        "s_axi": {"addr": 12, "data": 32, "strb": 4},
    }
    await power_up(dut)
    for name in PORTS:
        known = widths | buses.get(name.rpartition("_")[0], {})
        assert len(dut[name]) == next((known[end] for end in known if name.endswith(end)), 1), name
    for name, value in {"id": 0, "lock": 0, "prot": 0, "cache": 0b0010}.items():
        assert dut[f"m_axi_aw{name}"].value == dut[f"m_axi_ar{name}"].value == value, name


@cocotb.test()
async def a_hit_at_every_read(dut):
    board = await Board.create(dut, "hits")
    cube = as_samples(sky(board.rng, READS, READS) + 3000 * step(READS, range(READS)))
    results = await board.expose(usual_settings(BUILD, pixels=READS, reads=READS), cube)
    assert ((results["flags"][0] & Flag.TRANSIENT.value) != 0).tolist() == [k > SKIP for k in range(READS)]


@cocotb.test()
async def saturation_at_every_read(dut):
    """Detector 0 meets its ceiling, and detector 1 its q_max if it has one, each exactly at the limit."""
    board = await Board.create(dut, "saturation")
    jump, limits = step(READS, range(READS)), {"ceiling": (5001, 65535), "q_max": (9, 0)}
    if BUILD.compact:
        limits = {"ceiling": (5001, 5002)}
    settings = usual_settings(BUILD, pixels=READS, reads=READS, detectors=2, **limits)
    results = await board.expose(settings, as_samples(5000 + np.stack([jump, jump], axis=1)))
    assert results["nreads"][0].tolist() == [max(k - SKIP, 0) for k in range(READS)]
    stops = [k if k > SKIP and not BUILD.compact else READS for k in range(READS)]
    assert results["nreads"][1].tolist() == [k - SKIP for k in stops]


async def _random(dut, name, cases):
    """Back to back, with no reset between them."""
    board = await Board.create(dut, name)
    for case in cases:
        await board.expose(*random_exposure(board.rng, BUILD, **{"most_banks": BANKS} | case))


@cocotb.test()
async def skips_0_to_5_in_both_polarities(dut):
    await _random(
        dut, "skips", [{"pixels": 17, "reads": 9, "skip": n, "invert": n % 2 == 1} for n in range(6)]
    )


@cocotb.test()
async def two_reads(dut):
    await _random(dut, "two", [{"pixels": 40, "reads": 2}])


@cocotb.test()
async def the_most_reads(dut):
    await _random(dut, "most", [{"pixels": 12, "detectors": 1, "reads": BUILD.max_reads, "most_banks": 1}])


@cocotb.test()
async def frames_that_fill_no_burst(dut):
    """A burst holds 42.7 states or 64 results, and 342 states pass 4 KB."""
    sizes = (1, 2, 3, 5, 43, 64, 65, 128, 345)
    await _random(dut, "sizes", [{"pixels": n, "detectors": 1, "reads": 3, "window": None} for n in sizes])


@cocotb.test()
async def windows(dut):
    raster, interleaved = Window(start=9, stride=35), Window(start=0, step=2, stride=63)
    cases = [
        {"pixels": 286, "detectors": 3, "reads": 3, "window": raster},
        {"pixels": 510, "detectors": 1, "reads": 2, "window": interleaved},
    ]
    await _random(dut, "windows", [case | {"calibrate": bool(n)} for n, case in enumerate(cases)])


@cocotb.test()
async def the_floor_counts_in_fitted_reads(dut):
    board = await Board.create(dut, "floor")
    dips = np.arange(READS)[:, None] == np.arange(READS)
    settings = usual_settings(BUILD, pixels=READS, reads=READS, floor=700)
    results = await board.expose(settings, as_samples(701 - dips))
    assert ((results["flags"][0] & Flag.OVERFLOW.value) != 0).tolist() == [k >= SKIP for k in range(READS)]


@cocotb.test(skip=not BUILD.calibrated)
async def reference_pixels_take_off_what_their_outputs_share(dut):
    """The first 3 pixels of each output are its references, and one of them jumps."""
    board = await Board.create(dut, "references")
    for outputs, detectors in ((1, 1), (2, 1), (3, 2)):
        pixel = np.arange(8 * outputs)
        special = np.tile(pixel < 3 * outputs, (detectors, 1))
        words = make_words(
            bias=20,
            ceiling=np.where(special, 0, WORD["ceiling"].max),
            noise=np.where(special, Role.REFERENCE | Role.FOR_OUTPUT, USUAL_NOISE),
        )
        shared = board.rng.integers(-100, 100, (8, detectors, outputs))[..., pixel % outputs]
        cube = 20 * 256 + shared + 7 * np.arange(8)[:, None, None] * ~special
        cube[5:, :, outputs] += 5000
        settings = usual_settings(BUILD, pixels=pixel.size, reads=8, detectors=detectors)
        settings = replace(settings, calibration=Calibration(words=words, outputs=outputs))
        results = await board.expose(settings, as_samples(cube))
        assert (results["slope"][~special] == SLOPE.encode(7)).all()
        assert np.array_equal(results["flags"] & Flag.REFERENCE.value != 0, special)


@cocotb.test(skip=not BUILD.neighbours)
async def neighbours_hear_across_strips_and_not_across_the_frame(dut):
    """The narrowest strips that there can be, one row, and rows that end in padding."""
    board = await Board.create(dut, "neighbours")
    for columns, outputs, rows, detectors in ((4, 1, 3, 1), (6, 3, 3, 1), (6, 2, 1, 3), (12, 4, 2, 2)):
        grid = Grid(columns=columns, outputs=outputs)
        settings = usual_settings(
            BUILD, pixels=rows * columns, reads=8, skip=0, detectors=detectors, grid=grid
        )
        size = detectors * settings.pixels
        hits = step(8, board.rng.permutation(size) % 12 + 3)
        results = await board.expose(
            settings, as_samples(5000 + hits * board.rng.choice([3000, 70_000], size))
        )
        assert ((results["flags"] == 0) & (results["nreads"] < 8)).any()

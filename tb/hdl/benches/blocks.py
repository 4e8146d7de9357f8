"""Each arithmetic block against its twin in the model, at one input a clock."""

from dataclasses import replace

import cocotb
import numpy as np
from amaranth import Shape
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge, ReadOnly

from tb.hdl.benches.context import BUILD, SEED, generator
from tb.hdl.benches.rack import CODES, Rack, kalman_formats
from tb.support.calibrations import random_calibration
from tb.support.stimulus import any_code, mixed_ramps
from upramp_hdl.calibration.lanes import LANE
from upramp_hdl.record import SLOT, read_layout, sample_layout
from upramp_hdl.registers import config_layout
from upramp_hdl.sums.constants import constants_layout
from upramp_model import Calibration, Correction, Settings, estimator
from upramp_model.calibration import integer as front_end
from upramp_model.calibration.formats import (
    CURVE,
    LEVEL,
    MOST_AVERAGED,
    REFERENCE_LIMIT,
    ROBUSTLY_TRUSTED,
    ROW_GAIN,
    ROW_MEMORIES,
    VOTES,
)
from upramp_model.calibration.references import References
from upramp_model.calibration.words import WORD, Role, make_words
from upramp_model.formats import RISE, SAMPLE, VARIANCE, Fixed
from upramp_model.kalman import integer as kalman
from upramp_model.kalman.formats import COARSE_SLOPE, FINE_SLOPE
from upramp_model.kalman.tables import RATE
from upramp_model.parameters import MOST_DETECTORS, RATIO, THRESHOLD, VARIANCE_FLOOR
from upramp_model.sums import integer as sums
from upramp_model.sums.formats import ALLOWANCE, PREDICTION, SCATTER, SCATTER_STEP, SQUARE, Formats

BLOCKS = Rack(BUILD).blocks
SUMS, KALMAN = Formats(BUILD), kalman_formats(BUILD)
N = 300


async def start(dut, name):
    Clock(dut.clk, 10, "ns").start()
    for port in ("divider_start", "serial_start", "constants_prepare", "constants_advance"):
        dut[port].value = 0
    for name in CODES:
        put(dut, name, checker_shared_begin=0, sealer_shared_begin=0)
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2, rising=False)
    dut.rst.value = 0
    return generator(name)


def put(dut, block, **values):
    for name, value in values.items():
        port = dut[f"{block}_{name}"]
        port.value = int(value) % 2 ** len(port)


def get(dut, block, name):
    value = dut[f"{block}_{name}"].value
    return value.to_signed() if Shape.cast(BLOCKS[block].signature.members[name].shape).signed else int(value)


async def check(dut, block, inputs, then=(), **expected):
    """Streams `inputs`, of which some may be steady scalars, and compares each output after the latency.

    The last inputs stay, but for those in `then`.
    """
    inputs = dict(zip(inputs, np.broadcast_arrays(*inputs.values()), strict=True))
    count, latency = len(next(iter(inputs.values()))), BLOCKS[block].latency
    for clock in range(count + max(latency - 1, 0)):
        put(dut, block, **{name: values[min(clock, count - 1)] for name, values in inputs.items()})
        if clock >= count:
            put(dut, block, **dict(then))
        await FallingEdge(dut.clk)
        if (n := clock - max(latency - 1, 0)) >= 0:
            for name, values in expected.items():
                given = {port: column[n] for port, column in inputs.items()}
                found = get(dut, block, name)
                assert found == values[n], f"{block}.{name} is {found}, not {values[n]}; {given}; seed {SEED}"


def packed(layout, **fields):
    return sum(values.astype(np.int64) << layout[name].offset for name, values in fields.items())


def near(rng, values, number):
    """Half within 1 of `values`, to catch a comparison that is off by one."""
    close = (values + rng.integers(-1, 2, len(values))).clip(number.min, number.max)
    return np.where(rng.random(len(values)) < 0.5, close, any_code(rng, number, len(values)))


async def serially(dut, block, output, **inputs):
    put(dut, block, start=1, **inputs)
    await FallingEdge(dut.clk)
    put(dut, block, start=0)
    await FallingEdge(dut[f"{block}_busy"])
    await ClockCycles(dut.clk, 2, rising=False)
    return get(dut, block, output)


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def divider_and_serial_multiplier(dut):
    rng = await start(dut, "serial")
    for _ in range(40):
        a, b = int(any_code(rng, Fixed(34))), max(int(any_code(rng, BUILD.count)), 1)
        assert await serially(dut, "divider", "quotient", dividend=a, divisor=b) == a // b, f"seed {SEED}"
        a, b = int(any_code(rng, RATIO)), int(any_code(rng, VARIANCE_FLOOR))
        assert await serially(dut, "serial", "product", a=a, b=b) == a * b, f"seed {SEED}"


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def constants(dut):
    rng = await start(dut, "constants")
    edges = [2**bits + offset for bits in range(BUILD.count.width) for offset in (0, 1, 2)]
    for k in (0, BUILD.max_reads - 1, *edges, *rng.integers(BUILD.max_reads, size=20).tolist()):
        codes = {
            "t": int(any_code(rng, THRESHOLD)),
            "ratio_floor": int(any_code(rng, RATIO)),
            "variance_floor": int(any_code(rng, VARIANCE_FLOOR)),
            "arm": max(k + int(rng.integers(-1, 2)), 0),
            "restart": int(rng.integers(2)),
        }
        if k == 2:  # The allowance is at its largest, and needs its top bit.
            codes["ratio_floor"] = RATIO.max
        skip = 0 if k in edges else int(rng.integers(8))
        floors = {"ratio_floor": codes["ratio_floor"] * RATIO.lsb}
        floors["variance_floor"] = codes["variance_floor"] * VARIANCE_FLOOR.lsb
        settings = Settings(pixels=1, reads=BUILD.max_reads, skip=skip, **codes | floors)
        read = read_layout(BUILD).const({"k": k, "i": max(k - skip, 0), "extends_fit": k > skip})
        put(
            dut,
            "constants",
            config=config_layout(BUILD).const(codes | {"skip": skip}).as_bits(),
            upcoming=read.as_bits(),
        )
        for strobe in ("prepare", "advance"):
            while strobe == "advance" and not dut.constants_ready.value:
                await FallingEdge(dut.clk)
            put(dut, "constants", **{strobe: 1})
            await FallingEdge(dut.clk)
            put(dut, "constants", **{strobe: 0})
        found = constants_layout(BUILD).from_bits(get(dut, "constants", "constants"))
        for name, value in vars(sums.constants(settings, k)).items():
            assert found[name] == value, (
                f"{name} is {found[name]}, not {value}; k {k}, {settings}; seed {SEED}"
            )


@cocotb.test()
async def saturated(dut):
    rng = await start(dut, "saturated")
    for k, skip in ((0, 0), (0, 1), (1, 2), (2, 2), (3, 2)):
        origin, (full, clipped) = any_code(rng, SAMPLE, 80), rng.random((2, 80)) < 0.2
        q_max, detector = any_code(rng, SAMPLE, MOST_DETECTORS), rng.integers(MOST_DETECTORS, size=80)
        q = near(rng, origin + q_max[detector], SAMPLE)
        read = {"first": k == 0, "opens_fit": k == skip, "extends_fit": k > skip}
        inputs = {
            "sample": packed(sample_layout(BUILD), q=q, detector=detector, full=full, clipped=clipped),
            "origin": origin,
            "read": read_layout(BUILD).const(read).as_bits(),
        }
        put(dut, "saturated", q_max=int.from_bytes(q_max.astype("<u2").tobytes(), "little"))
        stops = estimator.saturated(estimator.Sample(q, full, clipped), q - origin, q_max[detector], k, skip)
        await check(dut, "saturated", inputs, rise=(q - origin) * (k > 0), saturated=stops)


@cocotb.test()
async def scaler(dut):
    rng = await start(dut, "scaler")
    inputs = {"limit": any_code(rng, SQUARE, N), "variance": any_code(rng, VARIANCE, N)}
    await check(dut, "scaler", inputs, own_limit=estimator.scaler(**inputs, number=SQUARE))


@cocotb.test()
async def decoder(dut):
    rng = await start(dut, "decoder")
    for switches in (0, 63, *(1 << bit for bit in range(6))):
        words = rng.integers(2**32, size=60, dtype=np.uint32)
        words[::2] &= ~np.uint32(0x7F00)  # special pixels
        traits = front_end.decoder(words, Correction(switches))
        await check(dut, "decoder", {"word": words, "switches": switches}, **traits._asdict())


@cocotb.test()
async def linearizer(dut):
    rng = await start(dut, "linearizer")
    numbers = {"q": SAMPLE, "level": LEVEL, "bias": WORD["bias"], "curve": CURVE}
    inputs = {name: any_code(rng, number, 2 * N) for name, number in numbers.items()}
    corrected, off_scale = front_end.linearizer(**inputs)
    await check(dut, "linearizer", inputs, corrected=corrected, off_scale=off_scale)


@cocotb.test()
async def references(dut):
    """With more references than are averaged, the largest total, and a level that climbs until it is lost."""
    rng, build = await start(dut, "references"), replace(BUILD, calibrated=True)
    cases = [
        random_calibration(rng, mixed_ramps(rng, 3, 80).reshape(3, 2, 40), window=False) for _ in range(4)
    ]
    for reads, pixels, climb in (
        (2, MOST_AVERAGED + 9, 1),
        (2, MOST_AVERAGED, 500),
        (36, 2, 500),
        (36, 2, -500),
    ):
        words = make_words(bias=np.full((1, pixels), 128), noise=Role.FOR_OUTPUT)
        cube = 32768 + climb * (np.arange(reads)[:, None, None] + np.arange(pixels) * (climb == 1))
        cases.append((Calibration(words=words, reference_limit=REFERENCE_LIMIT.max), cube))
    # The votes reach their most, and are then outnumbered. The centre leaps to each end of its range.
    for levels in (
        [0] * (VOTES.max + 9) + [900] * (VOTES.max + 3),
        *([edge + n] * 4 for edge in (-ROBUSTLY_TRUSTED, ROBUSTLY_TRUSTED) for n in (-1, 0)),
    ):
        words = make_words(bias=np.full((1, len(levels)), 128), noise=Role.FOR_OUTPUT)
        cases.append((Calibration(words=words, robust=True), 32768 + np.tile(levels, (2, 1, 1))))
    for calibration, cube in cases:
        row = {
            "gain": ROW_GAIN.encode(calibration.row_gain),
            "memory": ROW_MEMORIES.index(calibration.row_memory),
        }
        row_filter = BLOCKS["references"].row_filter.shape().const(row).as_bits()
        put(
            dut,
            "references",
            limit=calibration.reference_limit,
            robust=calibration.robust,
            struck=0,
            row_filter=row_filter,
        )
        twins = [References(calibration, detector) for detector in range(cube.shape[1])]
        traits = front_end.decoder(calibration.words.T.ravel(), calibration.corrections)
        pixel, detector = np.divmod(np.arange(cube[0].size), cube.shape[1])
        for k, frame in enumerate(cube):
            read = read_layout(build).const({"k": k, "first": k == 0})
            put(dut, "references", read=read.as_bits(), begin=1, valid=0)
            await FallingEdge(dut.clk)
            level = np.transpose([twin.measure(q) for twin, q in zip(twins, frame, strict=True)]).ravel()
            inputs = {"begin": 0, "valid": 1, "q": frame.T.ravel(), "fresh": pixel < calibration.outputs}
            inputs["lane"] = packed(LANE, detector=detector, number=pixel % calibration.outputs)
            inputs |= {"full_bias": traits.full_bias, "role": traits.role}
            await check(dut, "references", inputs, then={"valid": 0}, level=level)


@cocotb.test()
async def predictor(dut):
    rng = await start(dut, "predictor")
    settings = Settings(pixels=1, reads=BUILD.max_reads, skip=0)
    for i in (
        BUILD.max_reads - 1,
        *(2**bits + 1 for bits in range(BUILD.count.width)),
        *rng.integers(2, 200, 4),
    ):
        read, most = sums.constants(settings, int(i)), SAMPLE.max * (i - 1)
        total = any_code(rng, SUMS.total, 40).clip(-most, most)
        inputs = {"total": total, "reciprocal": read.reciprocal, "shift": read.shift}
        await check(dut, "predictor", inputs, prediction=sums.predictor(**inputs))


@cocotb.test()
async def residual(dut):
    rng = await start(dut, "residual")
    rise = any_code(rng, RISE, N)
    inputs = {"rise": rise, "prediction": near(rng, rise << PREDICTION.fraction, PREDICTION)}
    await check(dut, "residual", inputs, square=sums.residual(**inputs))


@cocotb.test()
async def aligner_and_trainer(dut):
    rng = await start(dut, "trainer")
    square, exponent = any_code(rng, SQUARE, N), rng.integers(SUMS.largest_exponent + 1, size=N)
    aligned = sums.aligner(square, exponent)
    await check(dut, "aligner", {"square": square, "exponent": exponent}, aligned=aligned)
    # The largest exponent is never left, so its mantissa never nears the top.
    scatter = any_code(rng, SCATTER, N) >> SCATTER_STEP * (exponent == SUMS.largest_exponent)
    inputs = {"aligned": aligned, "scatter": scatter, "exponent": exponent}
    new_scatter, new_exponent = sums.trainer(**inputs)
    await check(dut, "trainer", inputs, new_scatter=new_scatter, new_exponent=new_exponent)


@cocotb.test()
async def comparator(dut):
    rng = await start(dut, "comparator")
    for allowance, least in zip(any_code(rng, ALLOWANCE, 12), any_code(rng, SQUARE, 12), strict=True):
        scatter = any_code(rng, SCATTER, 50)
        aligned = 2 * near(rng, scatter * allowance >> ALLOWANCE.fraction, SQUARE) + rng.integers(2, size=50)
        inputs = {"square": near(rng, np.full(50, least), SQUARE), "aligned": aligned, "scatter": scatter}
        inputs |= {"allowance": allowance, "least": least}
        await check(dut, "comparator", inputs, hit=sums.comparator(**inputs))
    # With both limits at zero, each bit of the square must make a hit alone.
    square = 1 << np.arange(SQUARE.width)
    inputs = {"square": square, "aligned": 2 * square, "scatter": 0, "allowance": 0, "least": 0}
    await check(dut, "comparator", inputs, hit=np.ones_like(square))


@cocotb.test()
async def accumulator(dut):
    rng = await start(dut, "accumulator")
    for i in (1, BUILD.max_reads - 1, rng.integers(BUILD.max_reads)):
        inputs = {"total": any_code(rng, SUMS.total, N) // 2, "moment": any_code(rng, SUMS.moment, N) // 2}
        inputs |= {"rise": any_code(rng, RISE, N), "i": i, "keep": rng.random(N) < 0.8}
        total, moment = sums.accumulator(**inputs)
        await check(dut, "accumulator", inputs, new_total=total, new_moment=moment)


@cocotb.test()
async def solver(dut):
    """Every entry of the table, with the steepest ramp that it can meet and with a random one."""
    rng = await start(dut, "solver")
    n = np.tile(np.arange(BUILD.max_reads + 1), 2)
    share = np.concatenate([rng.choice([-1, 1], len(n) // 2), rng.uniform(-1, 1, len(n) // 2)])
    moment = (share * SAMPLE.max * (n**2 // 4)).astype(np.int64)
    await check(dut, "solver", {"moment": moment, "n": n}, slope=sums.solver(moment, n, BUILD))


@cocotb.test()
@cocotb.parametrize(kind=list(KALMAN))
async def innovator(dut, kind):
    rng, formats = await start(dut, "innovator"), KALMAN[kind]
    numbers = {"q": SAMPLE, "level": formats.level, "slope": formats.slope}
    inputs = {name: any_code(rng, number, N) for name, number in numbers.items()}
    prediction, innovation, rate = kalman.innovator(**inputs, formats=formats)
    await check(dut, f"{kind}_innovator", inputs, prediction=prediction, innovation=innovation, rate=rate)


@cocotb.test()
@cocotb.parametrize(kind=list(KALMAN))
async def gate(dut, kind):
    rng, formats, size = await start(dut, "gate"), KALMAN[kind], 3 * N
    number, photon = formats.innovation, formats.entry["photon_limit"]
    innovation, rate = any_code(rng, number, size).clip(-number.max), any_code(rng, RATE, size)
    photon_limit = any_code(rng, photon, size)
    magnitude = np.minimum(np.abs(innovation) >> number.fraction - 2, formats.magnitude.max)
    balance = (magnitude**2 >> 4) - (photon_limit * rate >> photon.fraction + RATE.fraction)
    inputs = {"innovation": innovation, "rate": rate, "photon_limit": photon_limit}
    inputs["read_limit"] = near(rng, balance, formats.entry["read_limit"])
    await check(dut, f"{kind}_gate", inputs, hit=kalman.gate(**inputs, formats=formats))


def in_two_ranges(slope):
    """The bits of a compact state that hold a slope."""
    coarse = (slope < FINE_SLOPE.min) | (slope > FINE_SLOPE.max)
    code = slope >> coarse * (FINE_SLOPE.fraction - COARSE_SLOPE.fraction)
    return code % 2**FINE_SLOPE.width + coarse * 2**FINE_SLOPE.width


@cocotb.test()
@cocotb.parametrize(kind=list(KALMAN))
async def correctors(dut, kind):
    rng, formats = await start(dut, "corrector"), KALMAN[kind]
    for name, value in (("level", formats.prediction), ("slope", formats.slope)):
        numbers = {"value": value, "innovation": formats.innovation, "gain": formats.entry[f"{name}_gain"]}
        inputs = {port: any_code(rng, number, N) for port, number in numbers.items()}
        # The two ends of the fine range, with nothing added.
        inputs["value"][:4] = FINE_SLOPE.min - 1, FINE_SLOPE.min, FINE_SLOPE.max, FINE_SLOPE.max + 1
        inputs["gain"][:4] = 0
        new = kalman.corrector(**inputs, name=name, formats=formats).astype(np.int64)
        if name == "slope":
            new = in_two_ranges(kalman.stored(new)) if formats.two_ranges else new % 2**value.width
        await check(dut, f"{kind}_{name}", inputs, **{f"new_{name}": new})


@cocotb.test()
@cocotb.parametrize(kind=list(KALMAN))
async def kalman_solver(dut, kind):
    fine = any_code(await start(dut, "rounder"), KALMAN[kind].slope, N)
    await check(dut, f"{kind}_solver", {"fine": fine}, slope=kalman.solver(fine, KALMAN[kind]))


def damaged_words(rng, code, read, count):
    """Of each kind: sound, with one flip, with two, stale, blank, and lost with a flip or none."""

    def state():
        return int.from_bytes(rng.bytes(16)) % code.lost

    def flips(n):
        return sum(1 << int(bit) for bit in rng.choice(code.word_bits, n, replace=False))

    words = [code.stored(state(), read) ^ flips(n % 3) for n in range(count)]
    words += [code.stored(state(), read) ^ 1 << bit for bit in range(code.word_bits) if count > 3]
    return [*words, code.stored(state(), read - 1), 0, code.stored(code.lost, read) ^ flips(read % 2)]


@cocotb.test()
@cocotb.parametrize(name=list(CODES))
async def guard(dut, name):
    """Through more reads than any stamp can tell apart."""
    rng, code = await start(dut, name), CODES[name]
    checker = BLOCKS[f"{name}_checker"]
    if code.corrects:
        put(dut, name, checker_i_slot=SLOT.const({"real": 1}).as_bits())
    for read in range(66):
        put(dut, name, checker_shared_read=read_layout(BUILD).const({"first": read == 0}).as_bits())
        for begin in (1, 0):
            put(dut, name, checker_shared_begin=begin, sealer_shared_begin=begin)
            await FallingEdge(dut.clk)
        if not read:
            continue
        words = damaged_words(rng, code, read - 1, 90 if read == 2 else 3)
        checked = [code.check(word, read - 1) for word in words]
        for clock in range(len(words) + checker.latency["lost"]):
            updated, lost = int.from_bytes(rng.bytes(16)) % code.lost, rng.random() < 0.3
            put(dut, name, checker_i_fetched=words[min(clock, len(words) - 1)])
            put(dut, name, sealer_i_updated=updated, sealer_i_lost=lost)
            await ReadOnly()
            where = f"clock {clock} of read {read}; seed {SEED}"
            assert dut[f"{name}_sealer_o_sealed"].value == code.stored(
                code.lost if lost else updated, read
            ), where
            if 0 <= (n := clock - checker.latency["state"]) < len(words) and not checked[n].lost:
                assert dut[f"{name}_checker_o_state"].value == checked[n].data, where
            if code.corrects and 0 <= (n := clock - checker.due["slot"]) < len(words):
                assert dut[f"{name}_checker_told_corrected"].value == checked[n].corrected, where
            if (n := clock - checker.latency["lost"]) >= 0:
                assert dut[f"{name}_checker_o_lost"].value == checked[n].lost, where
            await FallingEdge(dut.clk)

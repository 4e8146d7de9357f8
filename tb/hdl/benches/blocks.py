"""Each arithmetic block against its twin in the model, at one input a clock."""

import cocotb
import numpy as np
from amaranth import Shape
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, FallingEdge

from tb.hdl.benches.context import BUILD, SEED, generator
from tb.hdl.benches.rack import Rack
from tb.support.stimulus import any_code
from upramp_hdl.estimator import SAMPLE_LAYOUT, read_layout
from upramp_hdl.kalman.filter import prediction_format
from upramp_hdl.registers import config_layout
from upramp_hdl.sums.constants import constants_layout
from upramp_model import Settings, estimator
from upramp_model.formats import RISE, SAMPLE, Fixed
from upramp_model.kalman import integer as kalman
from upramp_model.kalman.formats import INNOVATION
from upramp_model.kalman.formats import Formats as KalmanFormats
from upramp_model.kalman.tables import ENTRY, RATE
from upramp_model.parameters import RATIO, THRESHOLD, VARIANCE_FLOOR
from upramp_model.sums import integer as sums
from upramp_model.sums.formats import ALLOWANCE, PREDICTION, SCATTER, SCATTER_STEP, SQUARE, Formats

BLOCKS = Rack(BUILD).blocks
SUMS, KALMAN = Formats(BUILD), KalmanFormats(BUILD)
N = 300


async def start(dut, name):
    Clock(dut.clk, 10, "ns").start()
    for port in ("divider_start", "serial_start", "constants_schedule_prepare", "constants_schedule_advance"):
        dut[port].value = 0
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


async def check(dut, block, inputs, **expected):
    """Streams `inputs`, of which some may be steady scalars, and compares each output after the latency."""
    inputs = dict(zip(inputs, np.broadcast_arrays(*inputs.values()), strict=True))
    count, latency = len(next(iter(inputs.values()))), BLOCKS[block].latency
    for clock in range(count + max(latency - 1, 0)):
        put(dut, block, **{name: values[min(clock, count - 1)] for name, values in inputs.items()})
        await FallingEdge(dut.clk)
        if (n := clock - max(latency - 1, 0)) >= 0:
            for name, values in expected.items():
                given = {port: column[n] for port, column in inputs.items()}
                found = get(dut, block, name)
                assert found == values[n], f"{block}.{name} is {found}, not {values[n]}; {given}; seed {SEED}"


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
        }
        skip = 0 if k in edges else int(rng.integers(6))
        floors = {"ratio_floor": codes["ratio_floor"] * RATIO.lsb}
        floors["variance_floor"] = codes["variance_floor"] * VARIANCE_FLOOR.lsb
        settings = Settings(pixels=1, reads=BUILD.max_reads, skip=skip, **codes | floors)
        read = read_layout(BUILD).const({"k": k, "i": max(k - skip, 0), "extends_fit": k > skip})
        put(
            dut,
            "constants",
            config=config_layout(BUILD).const(codes).as_bits(),
            schedule_upcoming=read.as_bits(),
        )
        for strobe in ("schedule_prepare", "schedule_advance"):
            while strobe == "schedule_advance" and not dut.constants_schedule_ready.value:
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
    q, origin = any_code(rng, SAMPLE, (2, N))
    q_max, ceiling = near(rng, q - origin, SAMPLE), near(rng, q, SAMPLE)
    fields = zip(q.tolist(), q_max.tolist(), ceiling.tolist(), strict=True)
    samples = [
        SAMPLE_LAYOUT.const(dict(zip(SAMPLE_LAYOUT.members, f, strict=True))).as_bits() for f in fields
    ]
    inputs = {
        "sample": samples,
        "origin": origin,
        "read": read_layout(BUILD).const({"extends_fit": 1}).as_bits(),
    }
    await check(
        dut,
        "saturated",
        inputs,
        rise=q - origin,
        saturated=estimator.saturated(q, q - origin, q_max, ceiling),
    )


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
async def innovator(dut):
    rng = await start(dut, "innovator")
    numbers = {"q": SAMPLE, "level": KALMAN.level, "slope": KALMAN.slope}
    inputs = {name: any_code(rng, number, N) for name, number in numbers.items()}
    prediction, innovation, rate = kalman.innovator(**inputs, formats=KALMAN)
    await check(dut, "innovator", inputs, prediction=prediction, innovation=innovation, rate=rate)


@cocotb.test()
async def gate(dut):
    rng = await start(dut, "gate")
    size = 3 * N
    innovation, rate = any_code(rng, INNOVATION, size).clip(-INNOVATION.max), any_code(rng, RATE, size)
    photon_limit = any_code(rng, ENTRY["photon_limit"], size)
    balance = ((np.abs(innovation) >> 6) ** 2 >> 4) - (photon_limit * rate >> 12)
    inputs = {"innovation": innovation, "rate": rate, "photon_limit": photon_limit}
    inputs["read_limit"] = near(rng, balance, ENTRY["read_limit"])
    await check(dut, "gate", inputs, hit=kalman.gate(**inputs))


@cocotb.test()
async def correctors(dut):
    rng = await start(dut, "corrector")
    for block, value, number in (
        ("level", prediction_format(KALMAN), KALMAN.level),
        ("slope", *[KALMAN.slope] * 2),
    ):
        gain = ENTRY[f"{block}_gain"]
        numbers = {"value": value, "innovation": INNOVATION, "gain": gain}
        inputs = {name: any_code(rng, each, N) for name, each in numbers.items()}
        await check(dut, block, inputs, out=kalman.corrector(**inputs, number=number, gain_format=gain))


@cocotb.test()
async def kalman_solver(dut):
    fine = any_code(await start(dut, "rounder"), KALMAN.slope, N)
    await check(dut, "rounder", {"fine": fine}, slope=kalman.solver(fine, KALMAN))

"""The core among other people's AXI models: cocotb-bus for the registers, cocotbext-axi for the rest."""

import logging

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, First, RisingEdge, Timer
from cocotb_bus.drivers.amba import AXI4LiteMaster
from cocotbext.axi import AxiBus, AxiRam, AxiStreamBus, AxiStreamFrame, AxiStreamSource

from tb.hdl.benches.context import BUILD, SEED, generator
from tb.hdl.benches.monitor import Monitor
from tb.support.faults import fit_with_lost, fixed_values, random_base, stream_of
from upramp_hdl.layout import ADDRESS_BITS
from upramp_hdl.loading import encode_loads, encode_settings
from upramp_hdl.registers import CONTROL, EVENTS, STATUS, register_map
from upramp_model.formats import COUNTED
from upramp_sim.buffers import Buffers
from upramp_sim.compare import first_difference
from upramp_sim.harness.harness import TLAST, TUSER

REGISTERS = register_map(BUILD)
PERIOD_NS = 10
_PATIENCE = 200_000  # clocks
_GUARD = 64  # bytes
_VALIDS = ("s_axis_tvalid", "s_axi_awvalid", "s_axi_wvalid", "s_axi_arvalid", "m_axi_rvalid", "m_axi_bvalid")


async def power_up(dut):
    """Starts the clock, and gives the core the least reset that it needs: one clock."""
    for name in (*_VALIDS, "aresetn"):
        dut[name].value = 0
    await Timer(1, "ns")
    Clock(dut.aclk, PERIOD_NS, "ns").start(start_high=False)
    await RisingEdge(dut.aclk)
    dut.aresetn.value = 1
    await Timer(1, "ns")


class Board:
    """Every channel stalls at random, unless it is in `frozen`, when it never moves."""

    @classmethod
    async def create(cls, dut, name):
        await power_up(dut)
        board = cls(dut, generator(name))
        board.state_bytes = REGISTERS["BUILD"].unpack(await board.read("BUILD"))["STATE_BYTES"]
        return board

    def __init__(self, dut, rng):
        self.dut, self.rng = dut, rng
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        clocking = {"clock": dut.aclk, "reset": dut.aresetn, "reset_active_level": False}
        self.host = AXI4LiteMaster(dut, "s_axi", dut.aclk)
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), byte_lanes=1, **clocking)
        self.ram = AxiRam(AxiBus.from_prefix(dut, "m_axi"), size=2**ADDRESS_BITS, **clocking)
        self.channels = {"t": self.source}
        self.channels |= {name: getattr(self.ram.write_if, f"{name}_channel") for name in ("aw", "w", "b")}
        self.channels |= {name: getattr(self.ram.read_if, f"{name}_channel") for name in ("ar", "r")}
        self.frozen = set()
        self.monitor = Monitor(dut)
        cocotb.start_soon(self.monitor.run())
        cocotb.start_soon(self._stall(rng.spawn(1)[0]))

    async def _stall(self, rng):
        """The chance of a stall differs between channels, and changes now and then."""
        while True:
            chances = rng.choice([0, 0, 0.2, 0.6], len(self.channels) + 2)
            for clocks in rng.integers(1, 6, 100):
                *pauses, b, r = (rng.random(len(chances)) < chances).tolist()
                for (name, channel), pause in zip(self.channels.items(), pauses, strict=True):
                    channel.pause = pause or name in self.frozen
                self.dut.s_axi_bready.value, self.dut.s_axi_rready.value = not b, not r
                await self.wait(clocks)

    async def wait(self, clocks):
        await ClockCycles(self.dut.aclk, int(clocks))

    async def read(self, name):
        return int(await self.host.read(REGISTERS[name].offset))

    async def write(self, name, value):
        address_latency, data_latency = self.rng.integers(0, 2, 2).tolist()
        offset = REGISTERS[name].offset
        await self.host.write(offset, value, address_latency=address_latency, data_latency=data_latency)

    def place(self, settings):
        """Chooses buffers, and fills them and their guards with random bytes."""
        layout = {"in_place": bool(self.rng.integers(2)), "gap": 2 * _GUARD}
        size = max(span.end for span in Buffers.place(settings, self.state_bytes, **layout).spans)
        self.buffers = Buffers.place(settings, self.state_bytes, base=random_base(self.rng, size), **layout)
        self.monitor.spans, self._guards = self.buffers.spans, {}
        for span in self.buffers.spans:
            self.ram.write(span.base, self.rng.bytes(span.size))
            for address in (span.base - _GUARD, span.end):
                if 0 <= address <= self.ram.size - _GUARD:
                    self._guards[address] = self.rng.bytes(_GUARD)
                    self.ram.write(address, self._guards[address])
        for span, contents in self.buffers.inputs().items():
            self.ram.write(span.base, contents.tobytes())
        return self.buffers

    async def configure(self, settings, *, free_running=False, **registers):
        values = encode_settings(settings, BUILD, free_running=free_running) | self.place(settings).registers
        for name, value in [
            *encode_loads(settings),
            *({"TIMEOUT": 0} | fixed_values(BUILD) | values | registers).items(),
        ]:
            await self.write(name, value)

    async def start(self):
        await self.write("EVENTS", EVENTS.mask)
        await self.write("CONTROL", CONTROL.pack(START=1))

    def send(self, samples, marks):
        """The source ends each frame with `tlast`, so the last sample has it, marked or not."""
        ends = np.flatnonzero(marks[:-1] & TLAST) + 1
        for values, bits in zip(np.split(samples, ends), np.split(marks, ends), strict=True):
            self.source.send_nowait(AxiStreamFrame(values.tolist(), tuser=(bits & TUSER).tolist()))

    async def irq(self):
        if not self.dut.irq.value:
            await First(RisingEdge(self.dut.irq), Timer(_PATIENCE * PERIOD_NS, "ns"))
        assert self.dut.irq.value, f"no irq; seed {SEED}"

    async def outcome(self):
        """Waits for `irq`, for the core to leave the bus and for the source to finish."""
        await self.irq()
        for _ in range(_PATIENCE // 10):
            if (status := STATUS.raised(await self.read("STATUS"))) != {"BUSY"}:
                break
        assert self.monitor.idle, f"{status} with bursts in flight; seed {SEED}"
        await self.source.wait()
        for address, guard in self._guards.items():
            assert self.ram.read(address, _GUARD) == guard, f"guard at {address:#x}; seed {SEED}"
        return status, EVENTS.raised(await self.read("EVENTS"))

    async def expect_success(self, cube, *warnings, lost=(), corrected=0):
        """Compares every bit with the model, and returns the model's results."""
        settings = self.buffers.settings
        if not warnings:
            await self.irq()
            assert self.monitor.idle, f"irq before the last response; seed {SEED}"
        assert await self.outcome() == ({"DONE"}, {"DONE", *warnings}), f"seed {SEED}, {settings}"
        model = fit_with_lost(cube, settings, BUILD, lost)
        difference = first_difference(self.buffers.outputs(lambda span: self.ram.read(*span)), model)
        assert not difference, f"{difference}; seed {SEED}, {settings}"
        assert await self.read("READS_DONE") == settings.reads
        assert await self.read("CORRECTED_COUNT") == corrected
        for flag in COUNTED:
            assert await self.read(f"{flag.name}_COUNT") == np.count_nonzero(
                model.results["flags"] & flag.value
            )
        return model.results

    async def expose(self, settings, cube):
        cube = cube.reshape(settings.reads, settings.detectors, settings.pixels)
        await self.configure(settings)
        await self.start()
        self.send(*stream_of(cube))
        return await self.expect_success(cube)

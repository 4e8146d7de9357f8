"""The memory side as a whole: frames of state go out and come back, and the last frame is results."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .. import axi
from ..layout import PAIR_BITS, WORD_BITS
from .gearbox import flow
from .queue import DEPTH, WriteQueue
from .reader import DEPTH as READ_AHEAD
from .reader import Reader
from .turns import Turns
from .writer import Writer

_ROOM_LATENCY = 2
"""From a word's arrival to the fall of `room`."""


class Store(wiring.Component):
    """Of the `frames` frames that arrive, all but the last go to `state` and return on `fetched`.
    The last goes to `result`. It is `complete` when memory has answered every write.

    After `room` falls, `in_flight` more words may still arrive on each input.
    Other readers of the bus should ask for nothing while the store is `yielding` to its writes, and say with
    `others_ending` that they have no more than a burst in flight.
    """

    def __init__(
        self,
        *,
        bus_width: int,
        frame_region: data.StructLayout,
        window_region: data.StructLayout,
        count_bits: int,
        in_flight: int,
        depth: int = DEPTH,
    ) -> None:
        self._bus_width, self._slack, self._depth = bus_width, in_flight + _ROOM_LATENCY, depth
        super().__init__(
            {
                "bus": Out(axi.master_signature(bus_width)),
                "state": In(frame_region),
                "result": In(frame_region),
                "window": In(window_region),
                "frames": In(count_bits),
                "running": In(1),
                "others_ending": In(1, init=1),
                "frame_words": In(flow(WORD_BITS)),
                "window_pairs": In(flow(PAIR_BITS)),
                "room": Out(1),
                "fetched": Out(stream.Signature(WORD_BITS)),
                "backed": Out(2),
                "yielding": Out(1),
                "complete": Out(1),
                "idle": Out(1),
                "progress": Out(1),
                "read_error": Out(1),
                "write_error": Out(1),
                "damaged": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus, sizes = self.bus, {"slack": self._slack, "depth": self._depth}
        m.submodules.frame_queue = frames = WriteQueue(region=self.state.shape(), **sizes)
        windows = WriteQueue(region=self.window.shape(), parts=WORD_BITS // PAIR_BITS, **sizes)
        m.submodules.window_queue = windows
        m.submodules.turns = turns = Turns()
        m.submodules.writer = writer = Writer(bus_width=self._bus_width)
        m.submodules.reader = reader = Reader(
            bus_width=self._bus_width, region=self.state.shape(), depth=min(self._depth, READ_AHEAD)
        )

        for half in (writer.bus, reader.bus):
            axi.connect_part(m, half.signature, half, bus)
        wiring.connect(m, wiring.flipped(self.frame_words), frames.i)
        wiring.connect(m, wiring.flipped(self.window_pairs), windows.i)
        wiring.connect(m, frames.o, writer.frame)
        wiring.connect(m, windows.o, writer.window)
        wiring.connect(m, reader.words, wiring.flipped(self.fetched))

        # `frame` counts from 1, and `next_is_last` is ready well before the frame can end.
        self.frame = frame = Signal.like(self.frames, init=1)
        self.next_is_last = next_is_last = Signal()
        self.last_frame = last_frame = Signal()
        self.all_issued = all_issued = Signal()
        m.d.sync += next_is_last.eq(frame + 1 == self.frames)
        with m.If(frames.wrapped):
            m.d.sync += [frame.eq(frame + 1), last_frame.eq(next_is_last), all_issued.eq(last_frame)]

        # Each write response lets one burst of state be read back. So a read cannot overtake the write
        # of the same address, however small the frame.
        self.readable = readable = Signal(len(self.state.last_burst) + 1)
        with m.If(reader.issue != writer.written):
            m.d.sync += readable.eq(readable + Mux(reader.issue, -1, 1))

        reading = reader.permitted & ~(reader.idle & self.others_ending)
        m.d.comb += [
            frames.region.eq(Mux(last_frame, self.result, self.state)),
            windows.region.eq(self.window),
            reader.region.eq(self.state),
            reader.running.eq(self.running & ~turns.yielding),
            reader.permitted.eq(readable != 0),
            writer.running.eq(self.running & turns.writing),
            # Writes gather only while there is reading to do.
            turns.due.eq(frames.half_full | windows.half_full | ~reading),
            turns.spent.eq(writer.spent),
            turns.ending.eq(reader.ending & self.others_ending),
            turns.waiting.eq(bus.wvalid & ~bus.wready),
            turns.passed.eq(bus.rvalid),
            turns.new_frame.eq(frames.wrapped),
            self.yielding.eq(turns.yielding),
            self.backed.eq(reader.backed),
            writer.tracked.eq(~last_frame),
            self.idle.eq(reader.idle & writer.idle),
            self.read_error.eq(reader.error),
            self.write_error.eq(writer.error),
            self.damaged.eq(writer.damaged),
        ]
        m.d.sync += [
            self.room.eq(frames.room & windows.room & self.running),
            self.complete.eq(all_issued & windows.empty & writer.idle),
            self.progress.eq((bus.wvalid & bus.wready) | bus.bvalid | bus.rvalid),
        ]
        return m

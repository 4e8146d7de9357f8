"""Drives the controller's user interface."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from .controller import ANSWER, LANE_BITS, READ, WRITE, Controller


class Commands(wiring.Component):
    """Carries out one order at a time, in the order given, and answers a write after its last command.

    A write's command goes with its line's last word, so it cannot come before its data. An earlier word,
    as Xilinx answer 24146 advises, would save two clocks but needs the rest of the line to be certain.
    An order that has begun is finished even if `stop` rises. At most `room` lines of reads are ordered.
    """

    def __init__(self, controller: Controller, *, room: int) -> None:
        self._controller, self._room = controller, room
        super().__init__(
            {
                "orders": In(stream.Signature(controller.order)),
                "words": In(stream.Signature(controller.word_bits // 8 * LANE_BITS)),
                "answers": Out(stream.Signature(ANSWER)),
                "fetched": Out(stream.Signature(controller.word_bits)),
                "stop": In(1),
                "idle": Out(1),
                **controller.ports,
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        controller, orders, words = self._controller, self.orders, self.words
        line_words = controller.line_bits // controller.word_bits
        self.order = order = Signal(controller.order)  # what is left of it
        self.place = place = Signal(range(line_words))
        owed = Signal(range(self._room * line_words + 1))  # words of read data
        self.busy = busy = Signal()
        has_room = Signal()

        going = busy & (order.lines != 0) & has_room
        sent = words.valid & words.ready
        commanded = Mux(order.write, sent & place.all(), going)
        m.d.comb += [
            # With room for the answer kept from the start, no order ever waits for the other clock.
            orders.ready.eq(~busy & ~self.stop & self.answers.ready),
            words.ready.eq(going & order.write),
            self.answers.valid.eq(busy & (order.lines == 0) & order.write),
            self.answers.payload.eq(order.answer),
            self.idle.eq(~busy & (owed == 0)),
        ]
        with m.If(orders.valid & orders.ready):
            m.d.sync += [busy.eq(1), order.eq(orders.payload)]
        with m.Elif(order.lines == 0):
            m.d.sync += busy.eq(0)
        with m.Elif(commanded):
            m.d.sync += [order.line.eq(order.line + 1), order.lines.eq(order.lines - 1)]

        lanes = [words.payload.word_select(n, LANE_BITS) for n in range(controller.word_bits // 8)]
        m.d.sync += [
            has_room.eq(~self.app_af_afull & ~self.app_wdf_afull),
            place.eq(place + sent),
            owed.eq(owed + Mux(commanded & ~order.write, line_words, 0) - self.fetched.valid),
            self.app_af_wren.eq(commanded),
            self.app_af_cmd.eq(Mux(order.write, WRITE, READ)),
            # The controller counts in words as wide as its pins.
            self.app_af_addr.eq(order.line.shift_left((controller.burst_length - 1).bit_length())),
            self.app_wdf_wren.eq(sent),
            self.fetched.valid.eq(self.rd_data_valid),
            self.fetched.payload.eq(self.rd_data_fifo_out),
        ]
        with m.If(sent):
            m.d.sync += [
                self.app_wdf_data.eq(Cat(lane[:-1] for lane in lanes)),
                self.app_wdf_mask_data.eq(Cat(lane[-1] for lane in lanes)),
            ]
        return m

"""Holds each pixel back until the one below it has been tested, and tells it what its neighbours said."""

from amaranth import Cat, Mux, Signal, Value
from amaranth.lib import data

from upramp_model.calibration.formats import MOST_OUTPUTS
from upramp_model.neighbours.grid import LEAST_LEAD, LEAST_STRIP, MOST_COLUMNS
from upramp_model.parameters import MOST_DETECTORS

from ..pipeline import Pipeline, delay
from ..record import KIND, PIXEL_FLAGS, SLOT
from ..stage import Stage
from ..storage.ram import Ram
from .place import Wheel
from .registers import NEIGHBOURS, encode

_SPEECH = PIXEL_FLAGS.size
_NOTE = data.StructLayout({"speech": _SPEECH, "heard": _SPEECH, "real": 1, "sound": 1})
"""What a pixel said, and what it heard from the one above it. A `sound` one is real and not lost."""


class Neighbours(Stage):
    """A pixel speaks if this read is a hit in it, or if it is full. Bad, reference and lost pixels do not.

    Each slot that enters pushes out the one above it. After a read's last slot, the stage pushes silent ones
    of its own while there is `room`, until it is empty. A row that is too long for its RAM is a fault.
    """

    name = "neighbours"
    registers, encode = (NEIGHBOURS,), staticmethod(encode)

    @classmethod
    def possible(cls, config: data.View) -> Value:
        outputs, strip = config.neighbours.outputs, config.neighbours.strip
        leads = Cat(
            (strip >= LEAST_STRIP + n) & (outputs >= -(-LEAST_LEAD // (n + 1))) for n in range(LEAST_LEAD)
        )
        return leads.any() & (outputs <= MOST_OUTPUTS) & (strip <= MOST_COLUMNS)

    def describe(self, p: Pipeline) -> None:
        self.take(slot=SLOT)
        self._rams: list[Ram] = []
        self._advance(p)
        p.m.submodules.notes = notes = Ram(_NOTE, self.build.row_samples, latency=2, checked=True)
        p.m.submodules.ahead = ahead = Ram(_SPEECH, self.build.row_samples, latency=2, checked=True)
        p.m.d.comb += [ram.read_address.eq(p.address) for ram in (notes, ahead)]
        p.stage += notes.latency - 1
        self._read_address = p.address
        self._link(p)

        self.take(verdict=PIXEL_FLAGS)
        self.carried_at, self._write = p.stage, (p.push, p.address)
        p.let(speech=Mux(p.voiced, p.verdict, 0))
        self._note(p, notes, ahead, Mux(p.has_above, notes.data.speech, 0))

        p.let(leaving_speech=notes.data.speech)
        earlier = self._recall(p, "lanes", Cat(p.detector, p.output), p.has_left)
        earlier |= self._recall(p, "detectors", p.detector, p.has_earlier_partner)
        later = self._use(p, ahead, p.leaving.valid & p.has_right)
        later |= self._use(p, self._partners, p.leaving.valid & p.has_later_partner)
        self._use(p, notes, p.leaving.valid)
        later |= Mux(self.config.neighbours.in_column, p.speech, 0)
        self.leaving = [p.at("leaving", clock) for clock in range(p.stage + 1)]
        leaving = Cat(p.leaving.valid, p.leaving.valid & notes.data.real, p.leaving.ends_read)
        p.forget("slot")
        p.step(
            heard=PIXEL_FLAGS(notes.data.heard | earlier | later),
            slot=SLOT(leaving),
            used=p.leaving.valid & notes.data.sound,
        )
        self.give(heard=p.heard, slot=p.slot)
        self._record_used, self._record_damaged = p.used, Signal(name="record_damaged")
        self.tell(
            damage=delay(
                p.m, Cat(self._record_damaged, *(ram.damaged for ram in self._rams)).any(), 1, name="damaged"
            )
        )

    def carry(self, record: Value) -> Value:
        """A row is read a clock before it is written, so the RAM needs no row to spare."""
        self.m.submodules.records = ram = Ram(len(record), self.build.row_samples, latency=2, checked=True)
        self.m.d.comb += [
            ram.read_address.eq(self._read_address),
            Cat(ram.write, ram.write_address).eq(Cat(self._write)),
            ram.write_data.eq(record),
            ram.used.eq(self._record_used),
            self._record_damaged.eq(ram.damaged),
        ]
        return ram.data

    def _advance(self, p: Pipeline) -> None:
        """Gives `p.push`, the place of that slot in its row, and the slot that is `leaving`."""
        m, slot, grid, begin = p.m, p.slot, self.config.neighbours, self.share("begin", 1)
        self.room = delay(m, self.share("room", 1), 1, name="room")
        self.draining, self.filling = draining, filling = (
            Signal(name="draining"),
            Signal(init=1, name="filling"),
        )
        flush, push = draining & self.room, Signal()
        m.d.comb += push.eq(slot.valid | flush)
        self.tell(progress=delay(m, flush, 1, name="flushed"))

        detector = Wheel.turning(m, "detector", MOST_DETECTORS, self.config.detectors, push, begin)
        output = Wheel.turning(m, "output", MOST_OUTPUTS, grid.outputs, push & detector.last, begin)
        column = Wheel.turning(
            m, "column", MOST_COLUMNS, grid.strip, push & detector.last & output.last, begin
        )
        ends_row = push & detector.last & output.last & column.last
        address = Signal(range(self.build.row_samples + 1))
        with m.If(begin | ends_row):
            m.d.sync += address.eq(0)
        with m.Elif(push):
            m.d.sync += address.eq(address + 1)
        self.tell(fault=address[-1])

        # The slots that are held, less two: the sign bit marks the last.
        self.count = count = Signal(range(-2, 2 * self.build.row_samples), init=-2)
        leaving = Signal(SLOT)
        m.d.comb += [leaving.valid.eq(push & ~filling), leaving.ends_read.eq(flush & ~filling & count[-1])]
        with m.If(Mux(filling, slot.valid, flush)):
            m.d.sync += count.eq(count + Mux(filling, 1, -1))
        m.d.sync += [
            draining.eq((draining | slot.ends_read) & ~leaving.ends_read),
            filling.eq((filling & ~ends_row & (count[-2:] != 1)) | leaving.ends_read),
        ]
        p.let(
            push=push, leaving=leaving, address=address[:-1], detector=detector.number, output=output.number
        )
        p.let(
            first_output=output.first,
            last_output=output.last,
            first_column=column.first,
            last_column=column.last,
        )

    def _link(self, p: Pipeline) -> None:
        """Says which neighbours there are. The slot that leaves has the column of the one that enters."""
        grid, odd = self.config.neighbours, p.output[0]
        # Outputs 0 and 1 meet in their last column, 1 and 2 in their first, and so on.
        meets_later = Mux(odd, p.first_column, p.last_column) & ~p.last_output
        meets_earlier = Mux(odd, p.last_column, p.first_column) & ~p.first_output
        p.m.submodules.partners = self._partners = Ram(_SPEECH, MOST_OUTPUTS * MOST_DETECTORS, checked=True)
        p.m.d.comb += self._partners.read_address.eq(Cat(p.detector, p.output + 1))
        self.take(lost=1)
        self.accept(kind=KIND)
        p.step(
            sound=p.slot.real & ~p.lost,
            voiced=p.slot.real & ~p.lost & ~p.kind.as_value().any(),
            has_left=grid.in_strip & ~p.first_column,
            has_right=grid.in_strip & ~p.last_column,
            has_above=grid.in_column & p.leaving.valid,
            has_earlier_partner=grid.across_strips & meets_earlier,
            has_later_partner=grid.across_strips & meets_later,
        )

    def _recall(self, p: Pipeline, name: str, key: Value, wanted: Value) -> Value:
        """What was said by the last slot to leave that had the same `key`."""
        p.m.submodules[name] = ram = Ram(_SPEECH, 2 ** len(key), latency=0, checked=True)
        p.m.d.comb += [ram.read_address.eq(key), ram.write_address.eq(key)]
        p.m.d.comb += [ram.write.eq(p.leaving.valid), ram.write_data.eq(p.leaving_speech)]
        return self._use(p, ram, p.leaving.valid & wanted)

    def _use(self, p: Pipeline, ram: Ram, wanted: Value) -> Value:
        """The RAM's data if it is `wanted`, or else 0. Only then need it have been written."""
        self._rams.append(ram)
        p.m.d.comb += ram.used.eq(wanted)
        return Mux(wanted, ram.data, 0)

    def _note(self, p: Pipeline, notes: Ram, ahead: Ram, heard: Value) -> None:
        """Leaves the slot's speech for those before it in its row, which will hear it as they leave."""
        m, partners, left = p.m, self._partners, Signal.like(p.address, name="left")
        following = Mux(p.first_column, 0, left + 1)
        with m.If(p.push):
            m.d.sync += left.eq(following)
        m.d.comb += [
            notes.write.eq(p.push),
            notes.write_address.eq(p.address),
            notes.write_data.eq(Cat(p.speech, heard, p.slot.real, p.sound)),
            ahead.write.eq(p.push & ~p.first_column),
            ahead.write_address.eq(left),
            ahead.write_data.eq(p.speech),
            partners.write.eq(p.push & p.has_earlier_partner),
            partners.write_address.eq(Cat(p.detector, p.output)),
            partners.write_data.eq(p.speech),
        ]

"""Holds each pixel back until the one below it has been tested, and tells it what its neighbours said."""

from amaranth import Cat, Mux, Signal, Value
from amaranth.hdl import ShapeLike, ValueLike
from amaranth.lib import data

from upramp_model.calibration.formats import MOST_OUTPUTS
from upramp_model.neighbours.grid import LEAST_LEAD, LEAST_STRIP, MOST_COLUMNS

from ..pipeline import Pipeline, delay
from ..record import KIND, PIXEL_FLAGS, SLOT
from ..stage import Stage
from ..storage.ram import Ram
from .holder import Holder
from .place import LANE, Place
from .registers import NEIGHBOURS, encode

_SPEECH = PIXEL_FLAGS.size
_NOTE = data.StructLayout({"speech": _SPEECH, "heard": _SPEECH, "real": 1, "sound": 1})
"""What a pixel said, and what it heard from the one above it. A `sound` one is real and not lost."""
_PART_BITS = 30
"""Of the record in one RAM, which makes 32 with parity. Yosys would give a wider RAM a multiplexer."""


class Neighbours(Stage):
    """A pixel speaks if this read is a hit in it, or if it is full. Bad, reference and lost pixels do not.

    Each slot that enters pushes out the one above it, which has the same place in its row. All four of that
    one's neighbours have spoken by then. A row that is too long for the RAM is a fault.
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
        self._damage: list[Value] = []
        self.take(slot=SLOT)
        self._advance(p)
        notes = self._ram("notes", _NOTE, self.build.row_samples, 2)
        ahead = self._ram("ahead", _SPEECH, self.build.row_samples, 2)
        p.m.d.comb += [ram.read_address.eq(p.address) for ram in (notes, ahead)]
        p.step(later_lane=Cat(p.lane.detector, p.lane.output + 1)[: LANE.size])

        partners = self._ram("partners", _SPEECH, 2**LANE.size, 1)
        p.m.d.comb += partners.read_address.eq(p.later_lane)
        self.take(lost=1)
        self.accept(kind=KIND)
        sound = p.slot.real & ~p.lost
        p.step(sound=sound, voiced=sound & ~p.kind.as_value().any())

        self.take(verdict=PIXEL_FLAGS)
        self.carried_at = p.stage
        p.let(speech=Mux(p.voiced, p.verdict, 0))
        self._speak(p, notes, ahead, partners)
        self._listen(p, notes, ahead, partners)
        self.give(heard=p.heard, slot=p.slot)
        self._record_damaged = Signal(name="record_damaged")
        self.tell(damage=delay(p.m, Cat(self._record_damaged, *self._damage).any(), 1, name="damaged"))

    def carry(self, record: Value) -> Value:
        """A row is read a clock before it is written, so the RAM needs no row to spare."""
        p, now = self._p, self.carried_at
        parts = [record[low : low + _PART_BITS] for low in range(0, len(record), _PART_BITS)]
        rams = [
            self._ram(f"records{n}", len(part), self.build.row_samples, 2) for n, part in enumerate(parts)
        ]
        for ram, part in zip(rams, parts, strict=True):
            _write(p, ram, p.at("push", now), p.at("address", now), part)
            p.m.d.comb += [ram.read_address.eq(p.at("address", now - 1)), ram.used.eq(p.used)]
        p.m.d.comb += self._record_damaged.eq(Cat(ram.damaged for ram in rams).any())
        return Cat(ram.data for ram in rams)

    def _ram(self, name: str, shape: ShapeLike, depth: int, latency: int) -> Ram:
        self.m.submodules[name] = ram = Ram(shape, depth, latency=latency, checked=True, block=latency > 0)
        self._damage.append(ram.damaged)
        return ram

    def _advance(self, p: Pipeline) -> None:
        """Gives `p.push`, the place of that slot in its row, and the slot that is `leaving`."""
        p.m.submodules.holder = holder = Holder(self.build.row_samples)
        p.m.submodules.place = place = Place(self.build.row_samples)
        p.m.d.comb += [
            holder.slot.eq(p.slot),
            holder.room.eq(self.share("room", 1)),
            holder.ends_row.eq(place.ends_row),
            place.grid.eq(self.config.neighbours),
            place.detectors.eq(self.config.detectors),
            place.begin.eq(self.share("begin", 1)),
            place.push.eq(holder.push),
        ]
        self.tell(progress=holder.flushed, fault=place.too_long)
        p.let(push=holder.push, leaving=holder.leaving)
        p.let(address=place.address, lane=place.lane, links=place.links, first_turn=place.first_turn)

    def _speak(self, p: Pipeline, notes: Ram, ahead: Ram, partners: Ram) -> None:
        """Leaves the entering slot's speech for those before it in its row, which hear it as they leave."""
        previous = Signal.like(p.address, name="previous_address")
        following = Mux(p.first_turn, 0, previous + 1)
        with p.m.If(p.push):
            p.m.d.sync += previous.eq(following)
        above = Mux(self.config.neighbours.in_column & p.leaving.valid, notes.data.speech, 0)
        _write(p, notes, p.push, p.address, Cat(p.speech, above, p.slot.real, p.sound))
        _write(p, ahead, p.push & ~p.first_turn, previous, p.speech)
        _write(p, partners, p.push & p.links.earlier_partner, p.lane, p.speech)

    def _listen(self, p: Pipeline, notes: Ram, ahead: Ram, partners: Ram) -> None:
        """A step that gives the leaving `p.slot`, and all that it has `p.heard`."""
        leaving, note = p.leaving, notes.data
        beside = self._ram("earlier_partner", _SPEECH, 2 ** len(p.lane.detector), 0)
        _write(p, beside, leaving.valid, p.lane.detector, note.speech)
        p.m.d.comb += beside.read_address.eq(p.lane.detector)
        heard = (
            note.heard | Mux(self.config.neighbours.in_column, p.speech, 0) | self._previous(p, note.speech)
        )
        for link, ram in {"next": ahead, "later_partner": partners, "earlier_partner": beside}.items():
            p.m.d.comb += ram.used.eq(leaving.valid & p.links[link])
            heard |= Mux(ram.used, ram.data, 0)
        p.m.d.comb += notes.used.eq(leaving.valid)

        self.released = [p.at("leaving", clock) for clock in range(1, p.stage + 1)]
        p.forget("slot")
        slot = SLOT(Cat(leaving.valid, leaving.valid & note.real, leaving.ends_read))
        p.step(heard=PIXEL_FLAGS(heard), slot=slot, used=leaving.valid & note.sound)

    def _previous(self, p: Pipeline, speech: Value) -> Value:
        """The `speech` of the last slot to leave from this one's lane, if the two are linked."""
        ram, coming = self._ram("previous", _SPEECH, 2**LANE.size, 1), p.at("lane", p.stage - 1)
        _write(p, ram, p.leaving.valid, p.lane, speech)
        # With one lane, that slot may have left a clock ago, too late for the RAM.
        just_left = delay(p.m, p.leaving.valid & (p.lane == coming), 1, name="just_left")
        just_said, linked = delay(p.m, speech, 1, name="just_said"), p.leaving.valid & p.links.previous
        p.m.d.comb += [ram.read_address.eq(coming), ram.used.eq(linked & ~just_left)]
        return Mux(linked, Mux(just_left, just_said, ram.data), 0)


def _write(p: Pipeline, ram: Ram, enable: Value, address: ValueLike, value: Value) -> None:
    p.m.d.comb += [ram.write.eq(enable), ram.write_address.eq(address), ram.write_data.eq(value)]

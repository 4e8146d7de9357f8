"""How far the pixels have come through the datapath, from which the store's contract follows."""

from amaranth import Cat, Const, Mux

from upramp_hdl.arithmetic.operators import select
from upramp_hdl.calibration.front_end import calibrating
from upramp_hdl.layout import GROUP, WORD_BITS
from upramp_hdl.record import RESULT_LAYOUT

from .position import Position

PLACE = (GROUP - 1).bit_length()


class Slots:
    """A slot is `issued` by the sequencer, leaves the update pipeline `updated`, and is then `packed`.

    `line` has the slots between the first two, youngest first. A `holder` keeps others back, and those that
    have left it are `released`.
    """

    def __init__(self, proof, datapath):
        self._proof, self.datapath, record = proof, datapath, datapath.chain.record
        self.reads = datapath.store.frames
        line = [record.at("slot", clock) for clock in range(record.ready("slot"), record.ready("sealed") + 1)]
        self.holder = datapath.neighbours.holder if datapath.chain.entering else None
        self.entering = datapath.chain.entering or line
        self.released = [*datapath.neighbours.released, *line] if self.holder else []
        self.line = self.entering + self.released
        self.solving = [slot.valid for slot in datapath.solving[1:]]

        self.issued = self.counting(datapath.sequencer.issue)
        self.updated = self.counting(self.line[-1].valid)
        self.shares_packer = datapath.state_bits == RESULT_LAYOUT.size
        self.packers = [datapath.result_packer, *([] if self.shares_packer else [datapath.state_packer])]
        self.packed = self.counting(Cat(packer.i.valid for packer in self.packers).any())

    def counting(self, step):
        last = self.datapath.plan.last_sample | GROUP - 1
        return Position.counting(self._proof, step, self.reads, lambda _: last)


def claim_datapath(proof, datapath, progress, calibration=None):
    """`calibration` is the Fetching of a calibrated build's words."""
    slots = Slots(proof, datapath)
    active = _scheduler(proof, slots)
    _sequencer(proof, slots, active)
    _pipeline(proof, slots, active)
    _room(proof, slots, progress)
    _words(proof, slots, progress)
    if calibration:
        _calibration(proof, slots, calibration)
    for name, term in progress.contract().items():
        proof.claim(name, term)


def _scheduler(proof, slots):
    """Returns whether a read is under way."""
    scheduler, reads, read = slots.datapath.scheduler, slots.reads, slots.updated.frame
    upcoming, current, state = scheduler.upcoming, scheduler.read, scheduler.in_state
    active = proof.wire(scheduler.streaming & ~scheduler.advance)
    proof.claim("advance has a state of its own", scheduler.advance == state("ADVANCE"))
    proof.claim("streaming starts with advance", scheduler.streaming, when=scheduler.advance)
    proof.claim("begin follows advance", active & state("COUNT"), when=scheduler.begin)
    proof.claim("upcoming counts reads", (upcoming.k == read + active) & (upcoming.k <= reads))
    proof.claim("current.last", current.last == (upcoming.k == reads))
    proof.claim("current.first", current.first == (upcoming.k == 1))
    waiting = state("WAIT") | state("ADVANCE")
    counted = (scheduler.following == (upcoming.k + 1)[: len(reads)]) & (upcoming.first == (upcoming.k == 0))
    proof.claim("upcoming is counted", counted, when=~state("COUNT"))
    proof.claim(
        "upcoming is settled", ~current.last & (upcoming.last == (upcoming.k + 1 == reads)), when=waiting
    )
    return active


def _sequencer(proof, slots, active):
    sequencer, issued, updated = slots.datapath.sequencer, slots.issued, slots.updated
    phases = sequencer.begin + sequencer.counting_in + sequencer.sampling + sequencer.padding
    proof.claim(
        "the sequencer is busy until the read is issued", phases == active & (issued.frame == updated.frame)
    )
    proof.claim(
        "a read starts at its first slot", issued.index == 0, when=~sequencer.sampling & ~sequencer.padding
    )
    proof.claim("place is the slot in its group", sequencer.place == issued.index[:PLACE])
    last, following = sequencer.last_sample, sequencer.following
    proof.claim("following starts from 0", following == 0, when=sequencer.counting_in)
    counts = (following == (issued.index + 1)[: len(following)]) & (issued.index <= last)
    proof.claim("following counts samples", counts, when=sequencer.sampling)
    proof.claim(
        "last marks the last sample", sequencer.last == (issued.index == last), when=sequencer.sampling
    )
    proof.claim("padding follows the samples", issued.index > last, when=sequencer.padding)


def _pipeline(proof, slots, active):
    issued, updated, packed, reads = slots.issued, slots.updated, slots.packed, slots.reads
    for name, position in {"issued": issued, "updated": updated, "packed": packed}.items():
        proof.claim(f"{name} slots are in their read", position.in_frame)
    read_issued = issued.starts(updated.frame + 1)
    same_read = (issued.frame == updated.frame) & (issued.index >= updated.index)
    proof.claim(
        "one read is in the pipeline", Mux(active, same_read | read_issued, issued.order == updated.order)
    )
    entered = slots.counting(slots.entering[-1].valid) if slots.holder else updated
    _line(proof.of("entering"), slots.entering, issued.items_after(entered), read_issued)
    if slots.holder:
        _holder(proof.of("holder"), slots, entered)

    in_last = (updated.frame + 1 >= reads) & (packed.frame + 1 >= reads) & (packed.order <= updated.order)
    proof.claim("only the last read is solved", in_last | (packed.order == updated.order))
    proof.claim(
        "the solver holds updated less packed", _count(proof, slots.solving) == updated.items_after(packed)
    )


def _line(proof, line, count, ends_read):
    """`line` holds `count` slots, and the youngest of them `ends_read`."""
    valid = [slot.valid for slot in line]
    proof.claim("the line holds its slots", _count(proof, valid) == count)
    for stage, slot in enumerate(line):
        youngest = slot.valid & ~Cat(valid[:stage]).any()
        marked = (slot.ends_read == youngest & ends_read) & (slot.valid | ~slot.real)
        proof.claim(f"stage {stage} marks its slot", marked)


def _holder(proof, slots, entered):
    holder, updated = slots.holder, slots.updated
    held, most = proof.wire(holder.count + 2), slots.datapath.neighbours.build.row_samples + 3
    all_entered = proof.wire(entered.starts(updated.frame + 1))
    in_order = (updated.order <= entered.order) & (entered.order <= slots.issued.order)
    proof.claim("entered is between issued and updated", entered.in_frame & in_order)
    proof.claim("it holds no more than a row", (held >= 0) & (held + holder.filling <= most))
    proof.claim("it is filling while empty", holder.filling, when=held == 0)
    proof.claim("it drains once the read has entered", holder.draining == all_entered & (held != 0))
    _line(proof, slots.released, entered.items_after(updated) - held, all_entered & (held == 0))


def _count(proof, line):
    """The bits set in a delay line. The solver follows a running count more easily than a tree of adders."""
    total = Const(0)
    for bit in line:
        total = proof.wire((total + bit)[: len(line).bit_length()])
    return total


def _room(proof, slots, progress):
    datapath = slots.datapath
    line = [slot.valid for slot in slots.line] + slots.solving
    if slots.holder:
        proof.claim("the holder's room is a clock old", progress.since_room <= 1, when=slots.holder.had_room)
    recent = Cat(~valid | (progress.since_room <= age) for age, valid in enumerate(line, 1))
    proof.claim("each slot was issued when there was room", recent.all())
    window, window_latency = datapath.store.window_pairs.valid, datapath.chain.starts["window"]
    proof.claim("a window pair travels with its slot", slots.line[1 + window_latency].valid, when=window)
    proof.claim("no window is picked unless kept", progress.window_kept, when=window | datapath.window.wanted)
    if slots.shares_packer:
        states, results = slots.line[-1].valid & ~datapath.scheduler.read.last, slots.solving[-1]
    else:
        results, states = (packer.choice.any() for packer in slots.packers)
    proof.claim("states and results do not collide", ~(states & results))


def _word_of(proof, position, item_bits, bit):
    """The word that holds this `bit` of the item at `position`."""
    in_group = [(place * item_bits + bit) // WORD_BITS for place in range(GROUP)]
    whole_groups = position.index[PLACE:] * (GROUP * item_bits // WORD_BITS)
    return proof.wire(whole_groups + select(position.index[:PLACE], in_group))


def _unpacker(proof, unpacker, words, slots, *, idle, lag=0):
    """Unless it is `idle`, it has given an item to each slot so far, from words `lag` frames earlier."""
    item_bits, spent, stocked = len(unpacker.o.payload), words.fetched.then, words.reader.buffer.stocked
    issued, slot = slots.issued, slots.datapath.sequencer.slot
    proof.claim("a word is spent as its slot sets out", slot.valid, when=unpacker.i.ready)
    phase = Mux(idle, 0, issued.index[: len(unpacker.phase)])
    proof.claim("the unpacker is in step", unpacker.phase == phase)
    in_step = (spent.frame + lag == issued.frame) & (
        spent.index == _word_of(proof, issued, item_bits, item_bits - 1)
    )
    proof.claim("spent words are issued slots", Mux(idle, spent.starts(0), in_step))
    proof.claim("an item's word is there", unpacker.i.valid, when=unpacker.i.ready | unpacker.o.valid)
    proof.claim("the next item's word follows", stocked, when=unpacker.i.ready & unpacker.o.valid)


def _words(proof, slots, progress):
    """Ties positions in slots to positions in words."""
    datapath, issued, packed = slots.datapath, slots.issued, slots.packed
    results, pushed = packed.frame + 1 >= slots.reads, progress.pushed.then
    made = Mux(results, packed.index[1:], _word_of(proof, packed, datapath.state_bits, 0))
    proof.claim("pushed words are packed slots", (pushed.frame == packed.frame) & (pushed.index == made))
    in_use = results | slots.shares_packer
    proof.claim("the result packer is in step", datapath.result_packer.phase == in_use & packed.index[0])
    if not slots.shares_packer:
        phase = datapath.state_packer.phase
        proof.claim("the state packer is in step", phase == Mux(results, 0, packed.index[: len(phase)]))

    _unpacker(proof.of("states"), datapath.unpacker, progress, slots, idle=issued.frame == 0, lag=1)


def _calibration(proof, slots, words):
    datapath, issued, supply = slots.datapath, slots.issued, slots.datapath.calibration_supply
    fetching, replayer, wanted = supply.fetching, supply.replayer, calibrating(datapath.config)
    proof.claim("words are fetched while calibrating", fetching == supply.begun & wanted)
    proof.claim("words are needless otherwise", supply.needless == supply.begun & ~wanted)
    started = datapath.store.room | datapath.scheduler.streaming | (issued.order != 0)
    proof.claim(
        "the supply has begun before any slot", supply.begun, when=started | datapath.sequencer.slot.valid
    )
    proof.claim("the first pass is owed from the start", replayer.unread, when=~supply.begun)
    _unpacker(proof.of("calibration"), supply.unpacker, words, slots, idle=~fetching)
    taken = supply.unpacker.o.valid & supply.unpacker.o.ready
    proof.claim("each slot takes its own calibration word", taken == datapath.sequencer.issue, when=fetching)

    proof.claim("asked leads issued by a pass at most", words.asked.frame <= issued.frame + 1)
    proof.claim("again waits for the last word", words.may_repeat, when=fetching & replayer.again)
    owed = (words.asked.frame == issued.frame) & (issued.frame < slots.reads)
    proof.claim("a pass is owed for each read", replayer.unread + replayer.again == owed, when=fetching)

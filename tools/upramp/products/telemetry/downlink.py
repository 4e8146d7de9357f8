"""A file of packets, sorted into the results that it holds."""

import logging
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from upramp_model import UprampError

from ...files.input import require_regular
from .layout import PLAIN, Layout
from .packets import FORMAT_VERSION, SEQUENCE_PERIOD, Packet, counted_as, version_of, whole_packets

log = logging.getLogger(__name__)


@dataclass(eq=False)
class Received:
    """What arrived of one result."""

    layout: Layout
    apid: int
    first_count: int
    """The sequence count that its first packet had."""
    packets: dict[int, Packet] = field(default_factory=dict)
    first_counts: set[int] = field(default_factory=set)
    """`first_count`, and that of each time that the result was sent again."""

    @property
    def next_counts(self) -> set[int]:
        return {(count + self.layout.packets) % SEQUENCE_PERIOD for count in self.first_counts}

    @property
    def start(self) -> tuple[int, int]:
        return self.apid, self.first_count

    @property
    def end(self) -> tuple[int, int]:
        """The start of a result that was sent straight after it."""
        return self.apid, (self.first_count + self.layout.packets) % SEQUENCE_PERIOD


class Skipped(NamedTuple):
    """A stretch of bytes that are in no whole packet, and the results of the packets on each side."""

    offset: int
    data: bytes
    before: Received | None
    after: Received | None


class Downlink(NamedTuple):
    results: list[Received]
    """In the order in which they were sent, as far as that shows."""
    skipped: list[Skipped]
    in_turn: bool
    """Whether each result's packets arrived in order, and before any of the next result."""


def receive(path: Path) -> Downlink:
    try:
        require_regular(path)
        stream = path.read_bytes()
    except OSError as error:
        raise UprampError(f"{path}: {error.strerror}") from error
    results: dict[Layout, Received] = {}
    skipped: list[Skipped] = []
    arrivals: list[tuple[int, int]] = []
    places: dict[Layout, int] = {}
    newest, end, last = 0, 0, None
    for offset, raw in whole_packets(stream):
        newest = max(newest, version_of(raw))
        if PLAIN <= version_of(raw) <= FORMAT_VERSION and (packet := Packet.decode(raw)):
            apid, count = counted_as(raw)
            first_count = (count - packet.index) % SEQUENCE_PERIOD
            own = results.setdefault(packet.layout, Received(packet.layout, apid, first_count))
            own.first_counts.add(first_count)
            if own.packets.setdefault(packet.index, packet) is packet:
                arrivals.append((places.setdefault(packet.layout, len(places)), packet.index))
            if offset > end:
                skipped.append(Skipped(end, stream[end:offset], last, own))
            end, last = offset + len(raw), own
    if end < len(stream):
        skipped.append(Skipped(end, stream[end:], last, None))
    if not results:
        if newest > FORMAT_VERSION:
            raise UprampError(f"{path} has telemetry format {newest}; upgrade upramp")
        raise UprampError(f"{path} holds no whole packet from `upramp pack`")
    if unused := sum(len(each.data) for each in skipped):
        log.warning(f"{path}: {unused:,} bytes that are in no whole packet were skipped")
    return Downlink(_in_order(list(results.values())), skipped, all(a < b for a, b in pairwise(arrivals)))


def _in_order(arrived: list[Received]) -> list[Received]:
    """A result follows the one whose sequence counts it carries on. Otherwise they stay as they arrived."""
    starts, ends = Counter(each.start for each in arrived), Counter(each.end for each in arrived)
    followers = {each.start: each for each in arrived if starts[each.start] == ends[each.start] == 1}
    ordered: dict[Received, None] = {}
    # Counts may come full circle, which leaves no result without one before it.
    for head in [each for each in arrived if each.start not in followers] + arrived:
        following: Received | None = head
        while following and following not in ordered:
            ordered[following] = None
            following = followers.get(following.end)
    return list(ordered)

"""Signs of results of which no packet arrived: jumps in the sequence counts, and bytes that are no packet."""

from collections.abc import Collection, Iterator

from ...files.contents import PACKET_MARKER, PRIMARY_SIZE
from .downlink import Downlink, Received, Skipped
from .packets import LEAST_SIZE, SEQUENCE_PERIOD, claimed_identity, foreign_size, size_of


def find_gaps(downlink: Downlink) -> tuple[str, ...]:
    """A phrase for each sign. A result that was cleanly cut from either end of the file leaves none."""
    gaps = list(_jumps(downlink))
    identities = {each.layout.identity for each in downlink.results}
    apids = {each.apid for each in downlink.results}
    if ruins := [own for own in downlink.skipped if _may_hide_a_result(own, identities, apids)]:
        size = sum(len(own.data) for own in ruins)
        gaps.append(f"{size:,} bytes are damaged, the first at byte {ruins[0].offset:,}")
    return tuple(gaps)


def _jumps(downlink: Downlink) -> Iterator[str]:
    """A result must carry on another's counts, or start again from 0, or be the first of its APID."""
    for apid in dict.fromkeys(each.apid for each in downlink.results):
        results = [each for each in downlink.results if each.apid == apid]
        ends = {end for each in results for end in each.next_counts}
        loose = [each for each in results if not each.first_counts & ends]
        # Where packets are out of order, only the counts can say which result was the first.
        first = results[0] if downlink.in_turn else min(loose or results, key=lambda each: each.first_count)
        for each in loose:
            if not each.first_counts & {0, first.first_count}:
                _, due = min(((each.first_count - end) % SEQUENCE_PERIOD, end) for end in ends)
                yield f"the sequence count jumps from {due} to {each.first_count}"


def _follows(before: Received | None, after: Received | None) -> bool:
    return before is not None and after is not None and (before is after or before.end == after.start)


def _may_hide_a_result(skipped: Skipped, identities: Collection[int], apids: Collection[int]) -> bool:
    """Not if the bytes are packets of known results or of other senders, or if the counts leave no room."""
    data, at = skipped.data, 0
    while (marker := data.find(PACKET_MARKER, at + PRIMARY_SIZE)) >= 0:
        at = marker - PRIMARY_SIZE
        if claimed_identity(data, at) not in identities:
            return True
        at += 1
    if _follows(skipped.before, skipped.after):
        return False
    at = 0
    while at < len(data):
        known = claimed_identity(data, at) in identities
        if not (size := size_of(data, at) if known else foreign_size(data, at, apids)):
            break
        at += size
    return len(data) - at >= LEAST_SIZE

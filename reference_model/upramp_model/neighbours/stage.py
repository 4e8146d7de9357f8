"""Tells each pixel what the four beside it have said in this read."""

from collections.abc import Iterator

import numpy as np

from ..calibration.words import Role
from ..formats import Mask
from ..stage import Read, Record, Stage
from .grid import Grid


def in_row(speech: Mask, grid: Grid) -> Mask:
    """What each pixel hears from its left and right. The last axis is a row, in the order of the stream."""
    turns = speech.reshape(*speech.shape[:-1], grid.strip, grid.outputs)
    heard = np.zeros_like(turns)
    heard[..., 1:, :] |= turns[..., :-1, :]
    heard[..., :-1, :] |= turns[..., 1:, :]
    # Outputs 0 and 1 meet in their last turn, 1 and 2 in their first, and so on.
    for turn, first in ((-1, 0), (0, 1)) if grid.mirrored else ():
        lower, upper = slice(first, grid.outputs - 1, 2), slice(first + 1, grid.outputs, 2)
        heard[..., turn, lower] |= turns[..., turn, upper]
        heard[..., turn, upper] |= turns[..., turn, lower]
    return heard.reshape(speech.shape)


class Neighbours(Stage):
    """A pixel speaks if this read is a hit in it, or if it is full. It is `heard` as its `verdict` is.

    Bad, reference and lost pixels do not speak. Each block waits here until the row below it has spoken.
    """

    def stream(self, read: Read, records: Iterator[Record]) -> Iterator[Record]:
        grid = self.settings.grid
        if not grid:
            yield from records
            return
        waiting = None
        for record in records:
            kind = record.fields.get("kind", 0) & (Role.BAD | Role.REFERENCE).value
            speech = np.array(record.fields["verdict"]) & ~read.lost[record.run] & (kind == 0)
            speech = speech.reshape(2, -1, grid.columns)
            heard = in_row(speech, grid)
            if grid.rows_in_order:
                heard[:, 1:] |= speech[:, :-1]
                heard[:, :-1] |= speech[:, 1:]
            if waiting:
                earlier, its_speech, its_heard = waiting
                if grid.rows_in_order:
                    heard[:, 0] |= its_speech[:, -1]
                    its_heard[:, -1] |= speech[:, 0]
                yield earlier
            record.fields["heard"] = heard.reshape(2, -1)
            waiting = record, speech, heard
        assert waiting
        yield record

"""Tells each pixel what the four beside it have said in this read."""

from dataclasses import dataclass
from threading import Lock

import numpy as np

from ..calibration.words import Role
from ..formats import Mask
from ..parameters import Build, Settings
from ..stage import Outputs, Read, Record, Stage
from .grid import Grid

_MEETING = Lock()


def in_row(speech: Mask, grid: Grid) -> Mask:
    """What each pixel hears from its left and right. The last axis is a row, in the order of the stream."""
    heard, step = np.zeros_like(speech), grid.outputs
    heard[..., step:] = speech[..., :-step]
    heard[..., :-step] |= speech[..., step:]
    said, told = (mask.reshape(*mask.shape[:-1], grid.strip, step) for mask in (speech, heard))
    # Outputs 0 and 1 meet in their last turn, 1 and 2 in their first, and so on.
    for turn, first in ((-1, 0), (0, 1)) if grid.mirrored else ():
        lower, upper = slice(first, grid.outputs - 1, 2), slice(first + 1, grid.outputs, 2)
        told[..., turn, lower] |= said[..., turn, upper]
        told[..., turn, upper] |= said[..., turn, lower]
    return heard


@dataclass
class _Waiting:
    """A block that has spoken. Its masks have shape (hit or full, rows, columns)."""

    record: Record
    speech: Mask
    heard: Mask
    unheard: int
    """The blocks beside it that have yet to speak."""


class Neighbours(Stage):
    """A pixel speaks if this read is a hit in it, or if it is full. It is `heard` as its `verdict` is.

    Bad, reference and lost pixels do not speak. A block waits here until those above and below have spoken.
    """

    def __init__(self, build: Build, settings: Settings, detector: int, outputs: Outputs) -> None:
        super().__init__(build, settings, detector, outputs)
        self._waiting: dict[int, _Waiting] = {}
        """By the pixel at which it meets a block that has yet to speak."""

    def pass_on(self, read: Read, record: Record) -> list[Record]:
        if not (grid := self.settings.grid):
            return [record]
        kind = record.fields.get("kind", 0) & (Role.BAD | Role.REFERENCE).value
        speech = np.array(record.fields["verdict"])
        speech &= ~read.lost[record.run] & (kind == 0)
        speech = speech.reshape(2, -1, grid.columns)
        heard = in_row(speech, grid)
        record.fields["heard"] = heard.reshape(2, -1)
        if not grid.rows_in_order:
            return [record]
        heard[:, 1:] |= speech[:, :-1]
        heard[:, :-1] |= speech[:, 1:]
        with _MEETING:
            return self._meet(_Waiting(record, speech, heard, unheard=0))

    def _meet(self, new: _Waiting) -> list[Record]:
        """Lets a block's first and last rows talk with the next ones. Returns the blocks that heard all."""
        met = [new]
        for edge, own_row, its_row in (new.record.run.start, 0, -1), (new.record.run.stop, -1, 0):
            if other := self._waiting.pop(edge, None):
                new.heard[:, own_row] |= other.speech[:, its_row]
                other.heard[:, its_row] |= new.speech[:, own_row]
                other.unheard -= 1
                met.append(other)
            elif 0 < edge < self.settings.pixels:
                self._waiting[edge] = new
                new.unheard += 1
        return [block.record for block in met if not block.unheard]

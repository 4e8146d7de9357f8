"""Keeps the samples of the diagnostic window."""

from functools import cached_property

from .formats import Integers
from .stage import Read, Record, Stage


class WindowPicker(Stage):
    @cached_property
    def _indices(self) -> Integers | None:
        return self.settings.window_indices

    def take(self, read: Read, record: Record) -> None:
        if self._indices is None:
            return
        here = (self._indices >= record.run.start) & (self._indices < record.run.stop)
        places = self._indices[here] - record.run.start
        sources = read.raw[record.run], record.fields.get("level")
        for kept, source in zip((self.outputs.window, self.outputs.levels), sources, strict=True):
            if kept is not None and source is not None:
                kept[self.detector, read.k][here] = source[places]

"""Keeps the samples of the diagnostic window."""

import numpy as np

from .stage import Read, Record, Stage


class WindowPicker(Stage):
    def begin(self, read: Read) -> None:
        if read.k == 0:
            indices = self.settings.window_indices
            self._indices = np.empty(0, int) if indices is None else indices.ravel()
            """They rise, so those of a block lie together."""

    def take(self, read: Read, record: Record) -> None:
        first, end = self._indices.searchsorted((record.run.start, record.run.stop))
        if first == end:
            return
        places = self._indices[first:end] - record.run.start
        sources = read.raw[record.run], record.fields.get("level")
        for kept, source in zip((self.outputs.window, self.outputs.levels), sources, strict=True):
            if kept is not None and source is not None:
                kept[self.detector, read.k].flat[first:end] = source[places]

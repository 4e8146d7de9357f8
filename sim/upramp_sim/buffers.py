"""Where a host puts the core's buffers, and how it reads them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from upramp_hdl.layout import BURST_BYTES, GROUP, WINDOW_BYTES
from upramp_model import Outputs, Settings, Window
from upramp_model.formats import RESULT


class Span(NamedTuple):
    base: int
    size: int

    @property
    def end(self) -> int:
        return self.base + self.size


def _round_up(value: int, multiple: int) -> int:
    return -(-value // multiple) * multiple


@dataclass(frozen=True)
class Buffers:
    settings: Settings
    state: Span
    result: Span
    window: Span

    @classmethod
    def place(
        cls, settings: Settings, state_bytes: int, *, base: int = 0, in_place: bool = True, gap: int = 0
    ) -> "Buffers":
        """In a row from `base`, at least `gap` bytes apart. `in_place` puts results over the state."""

        def after(span: Span) -> int:
            return _round_up(span.end + gap, BURST_BYTES)

        slots = _round_up(settings.pixels * settings.detectors, GROUP)
        state = Span(base, slots * state_bytes)
        result = Span(base if in_place else after(state), slots * RESULT.itemsize)
        window_size = settings.reads * settings.detectors * WINDOW_BYTES if settings.window else 0
        return cls(settings, state, result, Span(max(after(state), after(result)), window_size))

    @property
    def spans(self) -> list[Span]:
        """The memory that the core may touch."""
        spans = [self.state] if self.result.base == self.state.base else [self.state, self.result]
        return [*spans, self.window] if self.window.size else spans

    @property
    def registers(self) -> dict[str, int]:
        window = {"WINDOW_BASE": self.window.base} if self.window.size else {}
        return {"STATE_BASE": self.state.base, "RESULT_BASE": self.result.base} | window

    def outputs(self, read: Callable[[Span], bytes | NDArray[np.uint8]]) -> Outputs:
        """Undoes the stream's order, in which detectors take turns."""
        settings = self.settings
        results = np.frombuffer(read(self.result), RESULT, settings.pixels * settings.detectors)
        window = None
        if settings.window:
            shape = (settings.reads, Window.ROWS, Window.COLUMNS, settings.detectors)
            window = np.moveaxis(np.frombuffer(read(self.window), "<u2").reshape(shape), -1, 0)
        return Outputs(results.reshape(settings.pixels, settings.detectors).T, window)

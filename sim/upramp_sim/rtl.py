"""One exposure through the RTL, fed a read at a time as the model is."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from upramp_hdl.loading import encode_settings
from upramp_model import Build, Outputs, Settings
from upramp_model.formats import COUNTED
from upramp_model.results import mend_results

from .buffers import Buffers
from .driver import CoreError, Driver
from .harness.harness import Harness, read_marks

_PATIENCE = 1 << 20
"""Clocks to wait beyond any plausible time, before calling the core hung."""
_CLOCKS_A_SAMPLE = 1000


@dataclass(frozen=True)
class Activity:
    """What an exposure took, from the write of START to `irq`."""

    cycles: int
    bytes_moved: int
    input_peak: int
    corrected: int
    """States in which the guard corrected a flipped bit."""
    ddr_efficiency: float
    """The share of the DDR's clocks that carried data. Zero with ideal memory, as is the next."""
    ddr_row_hits: float
    """The share of bursts that found their row open."""
    mended: int | None = None
    """Results in which the host corrected a flipped bit, if it looked."""
    lost: int = 0
    """Results that it found beyond repair."""


def load_inputs(harness: Harness, buffers: Buffers) -> None:
    """Gives the core its buffers, with what a host must put in them."""
    harness.map(buffers.spans)
    for span, contents in buffers.inputs().items():
        harness.memory(span)[: contents.size] = contents


class RtlExposure:
    """Works the core as a host would: registers, samples, `irq`, and then the buffers."""

    def __init__(self, harness: Harness, settings: Settings, build: Build) -> None:
        self._harness, self._driver = harness, Driver(harness)
        self.buffers = Buffers.place(settings, self._driver.state_bytes)
        self._marks = read_marks(settings.pixels * settings.detectors)
        load_inputs(harness, self.buffers)
        self._driver.load(settings)
        registers = encode_settings(settings, build, free_running=bool(harness.knobs.pace))
        self._driver.start(registers | self.buffers.registers)
        self._before = type(harness.counts).from_buffer_copy(harness.counts)

    def add_read(self, samples: NDArray[np.uint16]) -> None:
        """Send a read of shape (detectors, pixels)."""
        self._harness.load(samples.T.ravel(), self._marks)
        self._harness.run(_PATIENCE + _CLOCKS_A_SAMPLE * samples.size, until_sent=True, until_irq=True)
        if self._harness.counts.samples_left:
            raise self._failure()

    def finish(self, *, mend: bool = False) -> tuple[Outputs, Activity]:
        """With `mend`, the host uses the results' check bits, if they have any. Else they come as written."""
        self._harness.run(_PATIENCE, until_irq=True)
        activity = self._activity()
        if (self._driver.status(), self._driver.events()) != ({"DONE"}, {"DONE"}):
            raise self._failure()
        outputs = self.buffers.outputs(self._harness.memory)
        if mend and self.buffers.settings.check_bits:
            mended, lost = (int(found.sum()) for found in mend_results(outputs.results))
            activity = replace(activity, mended=mended, lost=lost)
        # A result that is lost takes its flags with it.
        for flag in () if activity.lost else COUNTED:
            if self._driver[f"{flag.name}_COUNT"] != np.count_nonzero(outputs.results["flags"] & flag.value):
                raise CoreError(f"the core's count of {flag.name} does not match its results")
        return outputs, activity

    def _activity(self) -> Activity:
        def since(name: str) -> int:
            return getattr(self._harness.counts, name) - getattr(self._before, name)

        return Activity(
            cycles=since("cycles"),
            bytes_moved=since("bytes_moved"),
            ddr_efficiency=since("ddr_data_clocks") / max(since("ddr_clocks"), 1),
            ddr_row_hits=since("ddr_row_hits") / max(since("ddr_bursts"), 1),
            input_peak=self._driver["INPUT_PEAK"],
            corrected=self._driver["CORRECTED_COUNT"],
        )

    def _failure(self) -> CoreError:
        return CoreError(
            f"the core failed the exposure: {', '.join(sorted(self._driver.events())) or 'it hung'}"
        )

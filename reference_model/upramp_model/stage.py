"""What a stage of the model is. Each has a twin of the same name in the RTL."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .formats import Integers, Mask
from .parameters import Build, Settings


@dataclass(frozen=True)
class Outputs:
    """Everything that the core leaves in memory."""

    results: NDArray[np.void]
    """Shape (detectors, pixels), with fields `slope` (a SLOPE code), `nreads` and `flags`."""
    window: NDArray[np.uint16] | None
    """Shape (detectors, reads, 8, 32): samples as they arrived."""
    levels: NDArray[np.int16] | None = None
    """With a calibration, the level that came off each sample of the window."""


class Read(NamedTuple):
    """One read of a whole detector."""

    k: int
    last: bool
    raw: NDArray[np.uint16]
    q: NDArray[np.uint16]
    """After any inversion."""
    levels: Integers | None
    """Given in place of those that the reference pixels and the response would give."""
    lost: Mask
    """The pixels whose states are beyond repair."""
    struck: Callable[[], Mask]
    """Gives those that are lost, or had a transient in an earlier read."""


class Sample(NamedTuple):
    """One read of a block of pixels."""

    q: Integers
    """As int32, after any inversion and correction."""
    full: Mask
    """The raw sample reached a ceiling."""
    clipped: Mask
    """`q` is not the pixel's true level: it is at the floor, say, or could not be corrected."""
    variance: Integers | None = None
    """Each pixel's VARIANCE, if they differ."""


class Record:
    """A block of pixels on its way through the stages, which add fields to it as those of the RTL do."""

    def __init__(self, run: slice, sample: Sample, state: Any) -> None:
        self.run, self.sample, self.state = run, sample, state
        self.fields: dict[str, Any] = {}


class Stage:
    """One detector's share of a stage, for one exposure.

    The blocks of a read come in any order, and on several threads at once. Each goes through all the stages
    while it is in the cache.
    """

    def __init__(self, build: Build, settings: Settings, detector: int, outputs: Outputs) -> None:
        self.build, self.settings, self.detector, self.outputs = build, settings, detector, outputs

    def begin(self, read: Read) -> None:
        """Called when the read before is done, and ahead of any block of this one."""

    def pass_on(self, read: Read, record: Record) -> list[Record]:
        """Takes a block, and returns those that are ready for the next stage."""
        self.take(read, record)
        return [record]

    def take(self, read: Read, record: Record) -> None:
        raise NotImplementedError

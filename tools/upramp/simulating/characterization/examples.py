"""One field and two ramps, looked at closely."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from upramp_model import Exposure
from upramp_model.formats import Floats

from ...estimators.profile import Trial
from .batch import BatchReads
from .bench import Bench
from .score import Figures, caught


@dataclass(frozen=True)
class ExampleField:
    """Planes of shape (y, x), in e-/s."""

    truth: Floats
    slope: Floats
    polyfit: Floats
    flags: NDArray[np.uint8]
    lsb: float
    """Of the core's slope."""

    def figures(self) -> Figures:
        difference = np.abs(self.slope - self.polyfit)[self.flags == 0]
        return {
            "pixels": difference.size,
            "largest_difference_e_per_s": float(difference.max(initial=0)),
            "slope_lsb_e_per_s": self.lsb,
        }


class ShownRamp(NamedTuple):
    """In e- above read 0."""

    samples: Floats
    expected: Floats
    tolerance: Floats
    hit_read: int
    charge: float
    found: bool


def field(bench: Bench, trial: Trial) -> ExampleField:
    [batch] = bench.batches("field", 1)
    results, detector = bench.fit(trial, batch.reads), bench.instrument.detector
    polyfit = bench.polyfit(bench.corrected(trial, batch.reads) * detector.gain)
    planes = (batch.flux, results["slope"] * bench.lsb, polyfit)
    truth, slope, plain = (plane.reshape(bench.side, bench.side) for plane in planes)
    return ExampleField(truth, slope, plain, results["flags"].reshape(truth.shape), bench.lsb)


def ramps(bench: Bench, trial: Trial) -> list[ShownRamp]:
    """A small hit that was found in mid-ramp, and a typical miss, as far as there are such."""
    [batch] = bench.showered().batches("ramps", 1)
    found = caught(bench.fit(trial, batch.reads)["flags"])
    usual = bench.lone_hits(batch) & (batch.read > bench.skip) & (batch.flux <= np.percentile(batch.flux, 90))
    midway = (batch.read > bench.reads / 3) & (batch.read < bench.reads * 0.8)
    chosen = []
    for kind, rank in ((usual & found & midway, 0.2), (usual & ~found, 0.5)):
        if (pixels := np.flatnonzero(kind)).size:
            pixel = pixels[batch.charge[kind].argsort()[int(rank * pixels.size)]]
            replay = _replay(bench, trial, batch.reads[np.arange(found.size)[None] == pixel])
            chosen.append(
                ShownRamp(*replay, int(batch.read[0, pixel]), batch.charge[0, pixel], found[0, pixel])
            )
    return chosen


def _replay(bench: Bench, trial: Trial, reads: BatchReads) -> tuple[Floats, Floats, Floats]:
    exposure, seen = Exposure(bench.settings(trial, reads), bench.build), []
    for sample, reference in reads:
        seen.append([plane.item() for plane in exposure.expect()])
        exposure.add_read(sample, reference)
    samples = bench.corrected(trial, reads).ravel()
    level, tolerance = np.transpose(seen)
    gain, origin = bench.instrument.detector.gain, float(samples[0])
    return (samples - origin) * gain, (level - origin) * gain, tolerance * gain

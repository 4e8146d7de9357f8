"""The front end as a whole. It turns a sample and a word into a corrected sample, and knows no estimator."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..formats import Integers
from ..stage import Read, Record, Sample, Stage
from .formats import CEILING_STEP_BITS, LOST, VARIANCES
from .integer import decoder, linearizer
from .references import References
from .settings import Calibration
from .words import Role


class _Corrections:
    """What the words say of one detector's pixels, in the forms that each read needs."""

    def __init__(self, calibration: Calibration, detector: int) -> None:
        traits = decoder(calibration.words[detector], calibration.corrections)
        self.references = References(calibration, detector)
        self.bias, self.curve = traits.bias, traits.curve
        self.ceiling = (traits.ceiling.astype(np.int32) + 1) << CEILING_STEP_BITS
        self.kind = traits.role.astype(np.uint8)
        self.bad = traits.role & Role.BAD.value != 0
        self.variance = np.array(VARIANCES, np.int32)[traits.noise]


class FrontEnd(Stage):
    """With no calibration it passes samples on as they are. It gives each pixel's `kind` and `level`."""

    @cached_property
    def _own(self) -> _Corrections | None:
        calibration = self.settings.calibration
        return _Corrections(calibration, self.detector) if calibration else None

    def stream(self, read: Read, records: Iterator[Record]) -> Iterator[Record]:
        if not (own := self._own):
            yield from records
            return
        levels = own.references.measure(read.q) if read.levels is None else read.levels
        for record in records:
            run, raw = record.run, record.sample
            q, off_scale = linearizer(raw.q, levels[run], own.bias[run], own.curve[run])
            clipped = off_scale | (levels[run] == LOST) | own.bad[run] | raw.clipped
            record.sample = Sample(q, raw.full | (raw.q >= own.ceiling[run]), clipped, own.variance[run])
            record.fields |= {"kind": own.kind[run], "level": levels[run]}
            yield record


def corrected(q: Integers, levels: Integers, calibration: Calibration) -> Integers:
    """What the estimator gets for samples of the first detector, whose last axis is the pixels."""
    traits = decoder(calibration.words[0], calibration.corrections)
    return linearizer(q.astype(np.int32), levels, traits.bias, traits.curve)[0]

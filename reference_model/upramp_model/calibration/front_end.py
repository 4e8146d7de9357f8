"""The front end as a whole. It turns a sample and a word into a corrected sample, and knows no estimator."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..formats import Integers
from ..stage import Read, Record, Sample, Stage
from .formats import CEILING_STEP_BITS, LOST, VARIANCES
from .integer import decoder, linearizer, responder
from .references import References
from .settings import Calibration, Correction
from .words import Role


class _Corrections:
    """What the words say of one detector's pixels, in the forms that each read needs."""

    def __init__(self, calibration: Calibration, detector: int) -> None:
        traits = decoder(calibration.words[detector], calibration.corrections)
        self.references = References(calibration, detector)
        linear = calibration.corrections & Correction.LINEARITY
        self.response = (
            calibration.response[detector] if calibration.response is not None and linear else None
        )
        self.robust = calibration.robust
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
        levels = read.levels
        if levels is None:
            levels = own.references.measure(read.q, read.struck() if own.robust else None)
        for record in records:
            run, raw, level = record.run, record.sample, levels[record.run]
            if own.response is not None and read.levels is None:
                level = responder(raw.q, level, own.bias[run], own.response)
            q, off_scale = linearizer(raw.q, level, own.bias[run], own.curve[run])
            clipped = off_scale | (level == LOST) | own.bad[run] | raw.clipped
            record.sample = Sample(q, raw.full | (raw.q >= own.ceiling[run]), clipped, own.variance[run])
            record.fields |= {"kind": own.kind[run], "level": level}
            yield record


def corrected(q: Integers, levels: Integers, calibration: Calibration) -> Integers:
    """What the estimator gets for samples of the first detector, whose last axis is the pixels."""
    traits = decoder(calibration.words[0], calibration.corrections)
    return linearizer(q.astype(np.int32), levels, traits.bias, traits.curve)[0]

"""The front end as a whole. It turns a sample and a word into a corrected sample, and knows no estimator."""

import numpy as np

from ..formats import Integers
from ..parameters import Build, Settings
from ..stage import Outputs, Read, Record, Sample, Stage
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
        self.highest = traits.ceiling.astype(np.uint16) << CEILING_STEP_BITS | (1 << CEILING_STEP_BITS) - 1
        """The last sample below each pixel's ceiling."""
        self.kind = traits.role.astype(np.uint8)
        self.bad = traits.role & Role.BAD.value != 0
        self.variance = np.array(VARIANCES, np.int32).take(traits.noise)


class FrontEnd(Stage):
    """With no calibration it passes samples on as they are. It gives each pixel's `kind` and `level`."""

    def __init__(self, build: Build, settings: Settings, detector: int, outputs: Outputs) -> None:
        super().__init__(build, settings, detector, outputs)
        self._own = _Corrections(settings.calibration, detector) if settings.calibration else None

    def begin(self, read: Read) -> None:
        if (own := self._own) and read.levels is None:
            own.references.follow(read.q, read.struck() if own.robust else None)

    def take(self, read: Read, record: Record) -> None:
        if not (own := self._own):
            return
        run, raw = record.run, record.sample
        level = own.references.levels(run) if read.levels is None else read.levels[run]
        if own.response is not None and read.levels is None:
            level = responder(raw.q, level, own.bias[run], own.response)
        q, off_scale = linearizer(raw.q, level, own.bias[run], own.curve[run])
        clipped = off_scale | (level == LOST) | own.bad[run] | raw.clipped
        full = raw.full | (read.q[run] > own.highest[run])
        record.sample = Sample(q, full, clipped, own.variance[run])
        record.fields |= {"kind": own.kind[run], "level": level}


def corrected(q: Integers, levels: Integers, calibration: Calibration) -> Integers:
    """What the estimator gets for samples of the first detector, whose last axis is the pixels."""
    traits = decoder(calibration.words[0], calibration.corrections)
    return linearizer(q.astype(np.int32), levels, traits.bias, traits.curve)[0]

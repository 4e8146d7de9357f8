"""The core's reference correction on the ground, for measuring the noise that it leaves."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from upramp_model import Calibration, Readout
from upramp_model.calibration.formats import LOST
from upramp_model.calibration.references import References
from upramp_model.formats import SAMPLE, Mask

from ..cube.scale import Scale
from ..products.calibration.encoding import Encoder
from ..products.calibration.maps import Maps
from .calibrated import RunCalibration
from .options import Options

Plane = NDArray[np.floating]

_MIDDLE = SAMPLE.max // 2


class ReferenceCorrection:
    """With the front end's registers as `run` sets them by default."""

    def __init__(self, bad: Mask, readout: Readout, odd_even: bool | None) -> None:
        """`bad` has the frame's shape."""
        # Every bias is mid-scale, since the real one is taken off beforehand.
        maps = Maps(
            planes={"BIAS": np.full(bad.shape, _MIDDLE), "BAD": bad}, readout=readout, odd_even=odd_even
        )
        rows, columns = bad.shape
        encoder = Encoder(maps=maps, frame_shape=(rows, columns), read_noise=1, scale=Scale())
        registers = RunCalibration.choose(encoder, Options()).registers
        self._calibration = Calibration(words=encoder.words(0)[None], **registers)
        self._places = np.argsort(encoder.order)
        self._border = np.flatnonzero(~maps.active(bad.shape))

    def exposure(self) -> Callable[[Plane], Plane]:
        """A function from each read in turn to what comes off it, which is NaN where the core gives up.

        A read is flat, in samples, and less its bias.
        """
        references, stream = References(self._calibration, 0), np.zeros(self._places.size, np.int32)

        def levels(rise: Plane) -> Plane:
            samples = np.nan_to_num(np.rint(rise[self._border]) + _MIDDLE)
            stream[self._places[self._border]] = samples.clip(0, SAMPLE.max)
            level = references.measure(stream).take(self._places)
            return np.where(level == LOST, np.float32(np.nan), level)

        return levels

"""How a pixel holds charge, and how that charge becomes a sample."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from upramp_model.formats import SAMPLE, Floats

from .parameter import Part, parameter


@dataclass(frozen=True, kw_only=True)
class Detector(Part):
    frame_time: float = parameter(1.5, "TGROUP", "time between reads, s", 1e-6, 1e4)
    gain: float = parameter(1.0, "GAIN", "conversion gain, e-/DN", 1e-3, 1e4)
    dark_current: float = parameter(0.005, "DARKCUR", "dark current, e-/s", 0, 1e6)
    hot_fraction: float = parameter(0.0, "HOTFRAC", "fraction of pixels that are hot", 0, 1)
    bias: float = parameter(5000.0, "BIAS", "mean level after reset, DN", 0, SAMPLE.max)
    bias_spread: float = parameter(200.0, "BIASRMS", "fixed pattern of the bias, DN rms", 0, SAMPLE.max)
    reset_noise: float = parameter(29.0, "KTCNOISE", "reset (kTC) noise, e- rms", 0, 1e4)
    reset_anomaly: float = parameter(-20.0, "RSTANOM", "mean offset of read 0, which decays, e-", -1e5, 1e5)
    reset_decay: float = parameter(0.75, "RSTDECAY", "time constant of the reset anomaly, s", 1e-6, 1e4)
    full_well: float = parameter(55000.0, "FULLWELL", "mean full well above the mean bias, e-", 1, 1e9)

    def digitize(self, charge: Floats) -> NDArray[np.uint16]:
        """`charge` is in e- above the mean bias."""
        return np.rint(self.bias + charge / self.gain).clip(0, SAMPLE.max).astype(np.uint16)

"""What the answer is: the core's parameters, its number formats, and a bit-exact NumPy model.

Only the names below are public.
"""

from .calibration.settings import Calibration, Correction
from .errors import SettingError, UprampError
from .exposure import Exposure, fit
from .formats import RESULT, SAMPLE, Flag
from .kalman.design import Design
from .neighbours.grid import Grid
from .parameters import BUILDS, BUS_WIDTHS, Build, Settings, Window
from .presets import PRESETS
from .readout import Border, Readout
from .results import mend_results
from .stage import Outputs

__all__ = [
    "BUILDS",
    "BUS_WIDTHS",
    "PRESETS",
    "RESULT",
    "SAMPLE",
    "Border",
    "Build",
    "Calibration",
    "Correction",
    "Design",
    "Exposure",
    "Flag",
    "Grid",
    "Outputs",
    "Readout",
    "SettingError",
    "Settings",
    "UprampError",
    "Window",
    "fit",
    "mend_results",
]

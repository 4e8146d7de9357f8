"""What the project promises of the Virtex-5, which is the paper's FPGA."""

from upramp_model import BUILDS, Build

PAPER = {"lut": 7_497, "ff": 9_746, "dsp": 34}
"""The utilisation table of Zemcov, Crill, Ryan and Staniszewski (2016), which gives no block RAM."""
LIMITS = {
    Build(): {"lut": 3_750, "ff": 4_900, "dsp": 16},
    Build(estimator="kalman"): {"lut": 5_000, "ff": 6_500, "dsp": 24},
    Build(calibrated=True): {"lut": 5_000, "ff": 6_500, "dsp": 16},
    Build(estimator="kalman", calibrated=True): {"lut": 5_000, "ff": 6_200, "dsp": 16},
    Build(estimator="kalman", compact=True): {"lut": 2_850, "ff": 3_450, "dsp": 8},
    Build(estimator="kalman", compact=True, calibrated=True): {"lut": 4_350, "ff": 5_150, "dsp": 13},
    BUILDS["precise"]: {"lut": 5_300, "ff": 6_500, "dsp": 16},
    BUILDS["flight"]: {"lut": 4_600, "ff": 5_400, "dsp": 13},
}
"""What these builds may take. Nothing is promised of the others."""

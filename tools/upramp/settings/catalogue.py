"""Every setting, once. Its flag, its key in an instrument file, its conversion and its help come from here.

A job takes the settings that its signature names. The simulator's own are defined with the simulator.
"""

import re
from dataclasses import dataclass, replace
from typing import Any

from upramp_model import BUILDS, PRESETS, Build, Calibration, Correction, Design, Settings
from upramp_model.formats import SAMPLE
from upramp_model.parameters import ESTIMATORS
from upramp_sim.instrument.cosmic_rays import ORBITS, CosmicRays
from upramp_sim.instrument.crosstalk import Crosstalk
from upramp_sim.instrument.detector import Detector
from upramp_sim.instrument.flaws import Flaws
from upramp_sim.instrument.noise import Noise
from upramp_sim.instrument.parameter import Part
from upramp_sim.instrument.sky import Sky

from .kinds import (
    CORNER,
    FLUX,
    HDU,
    LEVELS,
    PATH,
    SIZE,
    SWITCH,
    SWITCH_OR_COUNT,
    TEXT,
    WHOLE,
    WINDOW,
    Kind,
    number,
    one_of,
    some_of,
)

ENGINES = ("rtl", "model")
MEMORIES = ("ddr", "ideal", "litedram")
CORRECTIONS = tuple(str(correction.name).lower() for correction in Correction)


@dataclass(frozen=True)
class Setting:
    kind: Kind
    meaning: str
    default: str = ""
    """What happens without it, in words, for a job whose signature gives no value."""
    required: bool = False
    """The file may give it, so the signature cannot say this."""
    in_file: bool = True

    def but(self, **changes: Any) -> "Setting":
        """For a job that reads this name in its own way."""
        return replace(self, **changes)


def _simulated(part: type[Part], *but: str) -> dict[str, Setting]:
    def kind(meaning: str) -> Kind:
        unit = re.search(r", (e-/s|e-|DN|s|um|m|arcsec|nW/m2/sr|per deg2)( rms)?$", meaning)
        return number(unit[1] if unit else "")

    return {
        name: Setting(
            WHOLE if known.whole else kind(known.meaning),
            f"{known.meaning[0].upper()}{known.meaning[1:]}.",
            f"{known.default:g}",
        )
        for name, known in part.settings().items()
        if name not in but
    }


_EXPOSURE = {
    "reads": Setting(WHOLE, "Reads in an exposure, the skipped ones included."),
    "size": Setting(SIZE, "Pixels along a detector's side, or its width and height."),
    "detectors": Setting(SWITCH_OR_COUNT, "The first axis of a 4-D cube counts detectors, not exposures."),
    "skip": Setting(WHOLE, "Early reads to leave out, while the reset settles.", f"{Settings.skip}"),
    "window": Setting(WINDOW, "The corner of the 32 x 8 pixels whose raw reads are kept.", "centre"),
    "check_bits": Setting(SWITCH, "Give each result check bits, with which the host mends a flipped bit."),
    "free_running": Setting(SWITCH, "The source of samples cannot wait, so a lost one fails the exposure."),
}
_DETECTOR = {
    "frame_time": Setting(number("s"), "Seconds from one read to the next.", f"{Design.frame_time:g}"),
    "gain": Setting(number("e-/DN"), "Electrons for each DN, a unit of the samples.", f"{Design.gain:g}"),
    "read_noise": Setting(number("e-"), "The noise of one read, in e- rms.", f"{Design.read_noise:g}"),
    "invert": Setting(SWITCH, "Charge lowers the level, so ramps fall."),
    "border": Setting(WHOLE, "Reference pixels, which see no light, on each side of the frame.", "0"),
    "outputs": Setting(WHOLE, "Amplifiers, each of which reads an equal strip of columns.", "1"),
    "fast_axis": Setting(
        WHOLE.shown_as("1|-1|2|-2"), "The first output scans along x (1) or y (2), or backwards (-).", "1"
    ),
    "row_step": Setting(WHOLE, "Rows are read as 0, N, 2 N, ..., 1, N + 1, ...", "1"),
}
_LIMITS = {
    "ceiling": Setting(
        LEVELS, "The level at which a pixel is full: one for all, or one a detector.", f"{SAMPLE.max}"
    ),
    "saturation": Setting(number("DN"), "The largest rise over the first fitted read.", f"{SAMPLE.max}"),
    "floor": Setting(number("DN"), "The level at which the converter clips from below, if it does."),
}
_BUILD = {
    "build": Setting(
        one_of(BUILDS),
        "A named build: the paper's method, the best slopes, or those with a compact state and check bits. "
        "The flags below change its parts.",
        "default",
    ),
    "estimator": Setting(one_of(ESTIMATORS), "How slopes are fitted: least squares, or a Kalman filter."),
    "compact": Setting(SWITCH, "For kalman: a 64-bit state that corrects a flipped bit. Up to 255 reads."),
    "calibrated": Setting(
        SWITCH, "With the front end that corrects each sample. A calibration file implies it."
    ),
    "neighbours": Setting(
        SWITCH, "For kalman: a pixel beside a hit or a full pixel leaves the spoilt reads out of its slope."
    ),
    "triple": Setting(SWITCH, "Three copies of the core, with every output voted, against upsets."),
    "max_columns": Setting(
        WHOLE, "The longest row that the neighbour stage holds for four detectors.", f"{Build.max_columns}"
    ),
    "max_reads": Setting(WHOLE, "The most reads in an exposure."),
    "bus_width": Setting(WHOLE.shown_as("64|128"), "Bits of data on the memory port."),
    "name": Setting(TEXT.shown_as("MODULE"), "The name of the top module, and of its files."),
    "portable": Setting(SWITCH, "Verilog with no initial values and no vendor's attributes, for any FPGA."),
}
_ESTIMATORS = {
    "sums": {
        "preset": Setting(one_of(PRESETS), "The test to begin from. The flags below change its parts."),
        "t": Setting(WHOLE, "Read k is a hit if its squared residual is over t / k variances."),
        "ratio_floor": Setting(number(), "The least that t / k may fall to."),
        "variance_floor": Setting(number("DN2"), "The least variance that the test assumes, in DN squared."),
        "arm": Setting(WHOLE, "The first read that is tested.", f"{Settings.arm}"),
    },
    "kalman": {
        "design_flux": Setting(
            FLUX,
            "The flux that the filter is best for. auto suits it to each pixel.",
            f"{Design.design_flux:g}",
        ),
        "threshold": Setting(
            number(),
            "A read is a hit if its squared error is over this many variances.",
            f"{Design.threshold:g}",
        ),
    },
}
ROBUST = "robust"
"""What `without` calls finding an output's level again, and leaving out references that were hit."""
_FRONT_END = {
    "corner": Setting(
        CORNER, "Where a subarray begins in the calibration's planes, from 0.", "from SUBSTRT1 and SUBSTRT2"
    ),
    "without": Setting(some_of([*CORRECTIONS, ROBUST]), "A correction to leave out. May be repeated."),
    "calibrated_read_noise": Setting(
        number("e-"), "The noise that the corrections leave, to use in place of the read noise."
    ),
    "reference_limit": Setting(
        number("DN"),
        "A reference pixel further than this from its bias is left out.",
        f"{Calibration.reference_limit}",
    ),
    "row_gain": Setting(
        number(), "The share of the side pixels' level that is taken for drift.", f"{Calibration.row_gain}"
    ),
    "row_memory": Setting(
        WHOLE.shown_as("8|16|32|64"), "Side pixels that the drift is a mean of.", "those of 4 rows"
    ),
}
_CALIBRATION = {
    "calibration": Setting(PATH.shown_as("CAL.fits"), "Each pixel's traits, from `upramp calibrate`."),
    **_FRONT_END,
    "readout": Setting(PATH, "A calibration file whose read-out to take, with any PLACE and REFERENCE."),
}
_CUBES = {
    "hdu": Setting(HDU, "The HDU that holds the ramp: an index, NAME or NAME,VER."),
    "ramp_reads": Setting(WHOLE, "Split the frames into ramps of this many reads.", "the header's"),
}
_ENGINE = {
    "engine": Setting(one_of(ENGINES), "Simulate the Verilog and check it, or use the faster model alone."),
    "memory": Setting(one_of(MEMORIES), "The memory that the Verilog is simulated with."),
}
_BRIDGE = {
    "adapter": Setting(TEXT.shown_as("mig5"), "Also write a bridge to the Virtex-5 MIG DDR2 controller."),
    "data_pins": Setting(WHOLE.shown_as("32|64"), "The controller's DQ_WIDTH."),
    "burst_length": Setting(WHOLE.shown_as("4|8"), "The controller's BURST_LEN."),
    "memory_mb": Setting(WHOLE, "The size of its memory in MB, a power of two."),
}
_FPGA = {
    "target": Setting(TEXT, "The FPGA family.", required=True),
    "board": Setting(TEXT, "The board to build for.", "none"),
    "seeds": Setting(WHOLE, "Placements to try at each speed grade, for ecp5 and nexus."),
    "bitstream": Setting(SWITCH, "Also build it. Not for ml510, which needs ISE."),
}
_PACKETS = {
    "quantize": Setting(
        number().shown_as("FRACTION"), "Round the slopes, to a step of at most this fraction of their noise."
    ),
    "packet_pixels": Setting(
        WHOLE, "The most pixels, samples or header characters in a packet: what a lost one costs."
    ),
    "apid": Setting(WHOLE, "The packets' application process ID."),
    "sequence_count": Setting(WHOLE, "The sequence count of the first packet."),
}
_STUDY = {
    "purity": Setting(number(), "The least share of flags that must be real hits."),
    "deep_reads": Setting(WHOLE, "Reads in a longer exposure, which is also measured.", "115 for every 71"),
    "exposures": Setting(WHOLE, "Exposures to simulate. More take longer and narrow the error bars."),
}
_SEEDS = {
    "seed": Setting(WHOLE, "Picks the field, the hits and the noise."),
    "array_seed": Setting(WHOLE, "Picks the bias pattern, the wells and the hot pixels."),
}
_SIMULATED = {
    "Simulated sky": {
        "dark": Setting(SWITCH, "Leave the sky out."),
        "sky": Setting(number("e-/s"), "Zodiacal light at mid-band, as a photocurrent."),
        **_simulated(Sky),
    },
    "Simulated cosmic rays": {
        "orbit": Setting(one_of(ORBITS), "A named hit rate.", "regular"),
        "spectrum": Setting(PATH.shown_as("DARKS.json"), "The hit rate and spectrum from `upramp darks`."),
        **_simulated(CosmicRays),
    },
    "Simulated pixels": _simulated(Detector, *_DETECTOR),
    "Simulated noise, which --read-noise scales": _simulated(Noise),
    "Simulated flaws": {
        "realistic": Setting(SWITCH, "Give the detector a border and the flaws of a real HxRG."),
        "harsh": Setting(SWITCH, "The same, with crosstalk, telegraph pixels, and odd and even columns."),
        **_simulated(Flaws, *_DETECTOR),
    },
    "Simulated crosstalk": _simulated(Crosstalk),
}

GROUPS: dict[str, dict[str, Setting]] = {
    "Detector": _DETECTOR,
    "Exposure": _EXPOSURE,
    "Input cubes": _CUBES,
    "Saturation": _LIMITS,
    "FPGA": _FPGA,
    "Build of the core": _BUILD,
    "Calibration": _CALIBRATION,
    **{f"Cosmic-ray test of {name}": own for name, own in _ESTIMATORS.items()},
    "Engine": _ENGINE,
    "Memory bridge": _BRIDGE,
    "Packets": _PACKETS,
    "Study": _STUDY,
    "Seeds": _SEEDS,
    **_SIMULATED,
}
"""By their headings in --help."""
SETTINGS = {name: setting for group in GROUPS.values() for name, setting in group.items()}

SPELLINGS = {"neighbors": "neighbours"}
"""Other names that settings answer to."""

OF_ESTIMATOR = {name: tuple(own) for name, own in _ESTIMATORS.items()}
OF_A_CALIBRATION = tuple(_FRONT_END)
OF_THE_SIMULATOR = (
    *(name for name in _DETECTOR if name != "invert"),
    *(name for group in _SIMULATED.values() for name in group),
)


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def or_header(*names: str) -> dict[str, Setting]:
    """These settings, for a job that looks for them in a cube's header."""
    return {name: SETTINGS[name].but(default=f"the header's, or {SETTINGS[name].default}") for name in names}

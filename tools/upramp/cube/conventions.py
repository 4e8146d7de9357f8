"""Which header keyword means what, and who writes it so. The manual's table is made from this one.

The meanings are as read in:
- JWST: spacetelescope/jwst, the `group_scale` step, its manual page and issue 8069; NIRISS and guider files.
- JWST ground tests: that repository's `fits_generator` templates; `ms_read_header.cpp` of the MIRI DHAS.
- WFC3: spacetelescope/wfc3tools, `sampinfo.py`; an `ima` file.
- Teledyne, HPF, TIRSPEC: indiajoe/HxRGproc, `instruments.py`.
- MMIRS: pypeit/PypeIt, `mmt_mmirs.py` and `ramp_spectrograph.py`, of pull request 2166.
- MOSFIRE, ESO: reduction code for MOSFIRE, and for ESO's SOXS (soxspipe), SOFI and X-shooter.
"""

import enum
from typing import NamedTuple


class Meaning(enum.Enum):
    READ_TIME = "time of each read"
    GROUP_TIME = "time between reads"
    FRAME_TIME = "time between frames"
    RAMP_TIME = "time of a ramp"
    FRAMES = "frames averaged in a read"
    GAP = "frames dropped between reads"
    DIVISOR = "divisor of their sum"
    RESCALED = "divisor was corrected"
    PATTERN = "readout pattern"
    RAMPS = "ramps"
    GROUPS = "groups in a ramp"
    READS = "reads in a ramp"
    RAMP_NUMBER = "a read's ramp"
    READ_NUMBER = "a read's place"
    GAIN = "gain"
    COUNT_GAIN = "gain of counts"
    READ_NOISE = "read noise"
    PAIR_NOISE = "noise of a difference"
    CEILING = "ceiling"
    UNIT = "unit"


class Convention(NamedTuple):
    meaning: Meaning
    keywords: str
    """Parted by commas."""
    source: str
    note: str = ""


USUAL = "common use"
_GROUND = "JWST ground tests"

CONVENTIONS = (
    Convention(Meaning.READ_TIME, "SAMPTIME", "WFC3", "Seconds, in each read's own header."),
    Convention(Meaning.READ_TIME, "INTTIME", "Teledyne", "Ignored if all reads have the same."),
    Convention(Meaning.READ_TIME, "ITIME, NDRITIME", "HPF, TIRSPEC", "The same."),
    Convention(Meaning.GROUP_TIME, "TGROUP", "JWST", "Seconds."),
    Convention(Meaning.GROUP_TIME, "GRPTIME", "MMIRS"),
    Convention(Meaning.FRAME_TIME, "TFRAME", "JWST", "Multiplied by the frames averaged and dropped."),
    Convention(Meaning.FRAME_TIME, "FRMTIME", "Teledyne"),
    Convention(Meaning.FRAME_TIME, "FRAMTIME, FRAMETIM, FRAMTIM, T_FRAME", USUAL),
    Convention(
        Meaning.RAMP_TIME,
        "ESO DET SEQ1 DIT, ESO DET DIT",
        "ESO",
        "Taken to run from the first of `ESO DET NDSAMPLES` reads to the last, with a notice.",
    ),
    Convention(Meaning.FRAMES, "NFRAMES", "JWST", "Not where it may be the length of the cube."),
    Convention(Meaning.FRAMES, "NFRAME", _GROUND),
    Convention(Meaning.GAP, "GROUPGAP", "JWST"),
    Convention(Meaning.GAP, "NSKIP", _GROUND),
    Convention(Meaning.DIVISOR, "FRMDIVSR", "JWST", "Values are multiplied by it over the frames averaged."),
    Convention(Meaning.RESCALED, "S_GRPSCL", "JWST", "If `COMPLETE`, they are not multiplied again."),
    Convention(
        Meaning.PATTERN,
        "READPATT, READOUT",
        "JWST, MIRI ground tests",
        "In `FASTGRPAVG` the divisor is the number of frames averaged, whatever else is said.",
    ),
    Convention(Meaning.RAMPS, "NINTS", "JWST"),
    Convention(Meaning.RAMPS, "NINT", _GROUND, "Their ramps follow one another in a cube of 3 axes."),
    Convention(Meaning.RAMPS, "NRAMPS", USUAL),
    Convention(Meaning.RAMPS, "ESO DET NDIT", "ESO"),
    Convention(Meaning.GROUPS, "NGROUPS", "JWST", "Each is one read, or `NREADS` of them."),
    Convention(Meaning.GROUPS, "NGROUP", _GROUND),
    Convention(Meaning.READS, "NREADS", USUAL),
    Convention(Meaning.READS, "NSAMP", "WFC3"),
    Convention(Meaning.READS, "ESO DET NDSAMPLES", "ESO"),
    Convention(Meaning.RAMP_NUMBER, "SEQNUM_R", "Teledyne", "Also the `R` of `H2RG_R01_M01_N01.fits`."),
    Convention(Meaning.READ_NUMBER, "SAMPNUM", "WFC3"),
    Convention(Meaning.READ_NUMBER, "FRAMENUM", "HPF"),
    Convention(Meaning.READ_NUMBER, "READNUM", USUAL),
    Convention(Meaning.GAIN, "GAIN", "MMIRS", "Electrons per input unit. 1 if the unit is electrons."),
    Convention(Meaning.GAIN, "SYSGAIN", "MOSFIRE"),
    Convention(Meaning.GAIN, "ESO DET OUT1 CONAD, ESO DET CHIP GAIN", "ESO"),
    Convention(Meaning.GAIN, "EGAIN", USUAL),
    Convention(Meaning.COUNT_GAIN, "CCDGAIN", "WFC3", "Only if the unit is DN."),
    Convention(
        Meaning.READ_NOISE, "RDNOISE", "MMIRS", "Electrons in one frame. A mean of n has 1/sqrt(n) of it."
    ),
    Convention(Meaning.READ_NOISE, "ESO DET OUT1 RON, ESO DET CHIP RON", "ESO"),
    Convention(Meaning.READ_NOISE, "READNOIS, RNOISE, RON", USUAL),
    Convention(
        Meaning.PAIR_NOISE,
        "READNSEA, READNSEB, READNSEC, READNSED",
        "WFC3",
        "One for each amplifier. Their mean is divided by sqrt(2).",
    ),
    Convention(Meaning.CEILING, "CEILING", "`upramp simulate`", "In input units. Not used with `--invert`."),
    Convention(Meaning.CEILING, "SATURATE, SATLEVEL", USUAL),
    Convention(Meaning.UNIT, "BUNIT", "FITS standard", "DN if missing. `ADU` and `COUNTS` are DN too."),
)


def keywords_for(meaning: Meaning) -> list[str]:
    """In the order in which they are tried."""
    return [key for row in CONVENTIONS if row.meaning is meaning for key in row.keywords.split(", ")]

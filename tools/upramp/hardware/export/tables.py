"""`upramp tables`: the `kalman` tables, for flight software."""

from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from upramp_hdl.loading import encode_tables
from upramp_model import Build, Design
from upramp_model.kalman.tables import ENTRY

from ...files.output import PathLike, expanded, whole_folder
from ...fitting.options import Options
from ...fitting.plan import make_plan
from ...settings import SETTINGS, Given, InstrumentFile, takes_settings
from .configuration import blank_cube
from .images import write_pair

_FORMAT_VERSION = 1
_MAGIC = b"UPRT"
_ANY_READS = 16
"""A design does not depend on the number of reads."""

_COMMENT = """Tables for upramp_core's kalman estimator. Written by upramp.
 * {design}
 * Write UPRAMP_TABLES_SHAPE to TABLE_SHAPE, and then each word in order to TABLE_DATA."""
_CODE = """\
#define UPRAMP_TABLES_SHAPE 0x{shape:08X}u

static const uint32_t upramp_tables[] = {{
    /* {fields} */
{rows}
}};
"""


@takes_settings(
    build=SETTINGS["build"].but(meaning="Design for a named build: precise and flight imply auto."),
    reads=SETTINGS["reads"].but(meaning="The most reads in a fit."),
    calibration=SETTINGS["calibration"].but(meaning="Design for the noise that this calibration leaves."),
)
def tables(
    output: PathLike,
    *,
    instrument: InstrumentFile = None,
    build: str | None = None,
    reads: int = Build.max_reads,
    read_noise: float = Design.read_noise,
    gain: float = Design.gain,
    frame_time: float = Design.frame_time,
    design_flux: float | Literal["auto"] = Design.design_flux,
    threshold: float = Design.threshold,
    calibration: PathLike | None = None,
    calibrated_read_noise: float | None = None,
    force: bool = False,
) -> list[Path]:
    """Write tables for fits of up to `reads` reads into the folder `output`, as C and as a file to uplink."""
    chosen = _design(Given.of(instrument))
    shape, *words = (value for _, value in encode_tables(chosen.tables(reads)))
    entries = np.reshape(words, (-1, len(ENTRY)))
    rows = "\n".join("    " + " ".join(f"0x{word:08X}u," for word in entry) for entry in entries)
    code = _CODE.format(shape=shape, fields=", ".join(ENTRY), rows=rows)
    binary = _MAGIC, np.array([_FORMAT_VERSION, shape, *words], "<u4").data
    with whole_folder(output, force=force) as folder:
        names = write_pair(folder, "upramp_tables", _COMMENT.format(design=chosen), [code], binary)
    return [expanded(output) / name for name in names]


def _design(given: Given) -> Design:
    """That of `configure`, for any exposure that the calibration suits."""
    options = Options.of(replace(given, flags={**given.flags, "estimator": "kalman"}))
    maps = options.read_maps()
    height, width = next((plane.shape[-2:] for plane in maps.planes.values()), (1, 1)) if maps else (1, 1)
    cube = blank_cube(maps.detectors if maps else 1, _ANY_READS, (width, height))
    design = make_plan(cube, options, maps).design
    assert design
    return design

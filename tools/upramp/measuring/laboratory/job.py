"""The job: measure each detector, and write the file and its page."""

import logging
import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
from astropy.io import fits

from upramp_model import UprampError

from ...cube import Cube, Source, open_cubes
from ...files.contents import Contents
from ...files.output import PathLike, check_output, expanded, whole_file
from ...files.progress import progress_bar
from ...fitting.odd_even import columns_drift_apart
from ...products.calibration.maps import PLANES, Maps
from ...settings import Given, InstrumentFile, takes_settings
from ...settings.catalogue import or_header
from ..dark_frames.inputs import OWN_SETTINGS, exposures_by_detector
from .adoption import adopt
from .detector import FAULTS, MeasuredDetector, measure_detector, reads_to_do
from .layout import FrameLayout
from .page import save_page
from .planes import assemble
from .provenance import gain_cards, identity_cards, reference_cards
from .reference_files import ReferenceFile, by_detector, frame_of, read_reference

log = logging.getLogger(__name__)


@takes_settings(**OWN_SETTINGS, **or_header("border", "outputs", "fast_axis", "row_step"))
def calibrate(
    darks: Source | Sequence[Source],
    output: PathLike,
    *,
    flats: Source | Sequence[Source] = (),
    reference_files: PathLike | Sequence[PathLike] = (),
    instrument: InstrumentFile = None,
    border: int | None = None,
    outputs: int | None = None,
    fast_axis: int | None = None,
    row_step: int | None = None,
    readout: PathLike | None = None,
    frame_time: float | None = None,
    gain: float | None = None,
    skip: int | None = None,
    invert: bool = False,
    detectors: bool = False,
    hdu: int | str | None = None,
    ramp_reads: int | None = None,
    force: bool = False,
    progress: bool = False,
) -> dict[str, Any]:
    """Write the calibration file `output`, and a picture of it with the suffix .png. Returns a summary.

    `darks` and `flats` are each a file, a folder of one file a read, an array, or a list of those.
    `reference_files` are FITS files of the JWST or Roman pipeline's kinds. With them, `darks` may be `[]`.
    """
    one = isinstance(reference_files, str | os.PathLike)
    files = [
        read_reference(source)
        for source in cast(Sequence[PathLike], [reference_files] if one else reference_files)
    ]
    with ExitStack() as stack:
        dark_cubes = stack.enter_context(open_cubes(darks, hdu, ramp_reads))
        cubes = dark_cubes + stack.enter_context(open_cubes(flats, hdu, ramp_reads))
        if not dark_cubes and (cubes or not files):
            raise UprampError(
                "no dark cubes were given; "
                + ("flats need them" if cubes else "give --dark or --reference-file")
            )
        inputs = [path for cube in cubes for path in cube.paths] + [file.path for file in files]
        check_output(output, inputs, Contents.CALIBRATION, force=force)
        check_output(page := _page_of(expanded(output)), inputs, Contents.PICTURE, force=force)
        groups = exposures_by_detector(cubes, Given.of(instrument)) if cubes else []
        references = by_detector(files, len(groups))
        groups, frame = groups or [[] for _ in references], frame_of(cubes, references)
        references = [{kind: file.cut(frame) for kind, file in own.items()} for own in references]
        border, count = border if readout else _border(border, frame, references), len(dark_cubes)
        layout = FrameLayout.of(
            frame,
            None if readout is None else Maps.read(readout),
            border=border,
            outputs=outputs,
            fast_axis=fast_axis,
            row_step=row_step,
        )
        work = [
            ([own for own in group if own.source < count], [own for own in group if own.source >= count])
            for group in groups
        ]
        if dark_cubes and layout.readout.has_references and layout.odd_even is None:
            ramps = [(dark.cube, dark.exposure, dark.skip) for own, _ in work for dark in own]
            step = float(dark_cubes[0].dtype.kind in "iu")
            layout = replace(layout, odd_even=columns_drift_apart(ramps, layout.readout, layout.shape, step))
        total = sum(reads_to_do(*pair, layout) for pair in work)
        with progress_bar("calibrate", total, "read", show=progress) as bar:
            measured = [measure_detector(*pair, layout, bar.update) for pair in work]
    for own, files_of_own in zip(measured, references, strict=True):
        adopt(own, files_of_own, layout.active, invert=invert)
    for notice in dict.fromkeys(notice for own in measured for notice in own.notices):
        which = [str(n) for n, own in enumerate(measured) if notice in own.notices]
        log.warning(f"detector {', '.join(which)}: " * (len(which) < len(measured)) + notice)

    header = fits.Header([("ORIGIN", "upramp calibrate")])
    header["NDARKS"] = (len(work[0][0]), "dark exposures of each detector")
    header["NFLATS"] = (len(work[0][1]), "flat exposures of each detector")
    header.update(gain_cards(groups[0], [own.gain for own in measured if own.gain]))
    if gain and not cubes:
        header["GAIN"], header["GAINFROM"] = gain, Given.of(instrument).origin("gain")
    header.update(identity_cards(cubes[:count] or [frame], cubes[count:]))
    header.update(reference_cards(references, frame.header, frame.name))
    for bit, name in sorted((value.bit_length() - 1, name) for name, value in FAULTS.items()):
        header[f"BADBIT{bit}"] = name
    maps = assemble(measured, layout, header, invert=invert)
    summary = _summary(maps, layout, measured)
    with whole_file(page, force=force) as scratch:
        save_page(scratch, maps, summary["bad_pixels"], [own.leftover for own in measured if own.leftover])
        maps.write(output, force=force)
    return summary | {"page": str(page)}


def _page_of(output: Path) -> Path:
    page = output.with_name(f"{output.stem}.png") if output.name else output
    return page.with_name(f"{output.name}.png") if page.name.lower() == output.name.lower() else page


def _border(given: int | None, frame: Cube, references: Sequence[Mapping[str, ReferenceFile]]) -> int | None:
    mask = references[0].get("MASK")
    return mask.border if mask and given is None and "BORDER" not in frame.header else given


def _summary(maps: Maps, layout: FrameLayout, measured: Sequence[MeasuredDetector]) -> dict[str, Any]:
    bad = maps.planes["BAD"]
    good = maps.active(layout.shape) & (bad == 0)
    median, most = ([own.mismatch[n] for own in measured if own.mismatch] for n in (0, 1))
    return {
        "medians": {
            name: float(np.median(maps.planes[name][good])) if name in maps.planes else None
            for name in PLANES
            if name != "BAD"
        },
        "bad_pixel_fraction": float(np.mean(bad > 0)),
        "bad_pixels": {name: int(np.count_nonzero(bad & bit)) for name, bit in FAULTS.items()},
        "odd_even": layout.odd_even,
        "telegraph_pixels": int(np.count_nonzero(maps.planes.get("TELEGRAPH", 0))),
        "largest_remainder": float(np.abs(maps.response.values).max()) if maps.response else None,
        "polynomial_error": {"median": max(median), "99%": max(most)} if median else None,
    }

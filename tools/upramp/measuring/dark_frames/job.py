"""The job: two passes over the darks, and the files that say what they found."""

import json
import logging
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from upramp_model import UprampError

from ...cube import Source, open_cubes
from ...files.fits_file import write_hdus
from ...files.output import PathLike, spare, whole_folder
from ...files.progress import progress_bar
from ...settings import Given, InstrumentFile, takes_settings
from ...settings.spectrum_file import FORMAT_VERSION
from ...settings.writing import NewInstrumentFile
from .bad_pixels import Fault, PixelSurvey, survey
from .coupling import Coupling, Spots
from .inputs import OWN_SETTINGS, exposures_by_detector
from .plots import save_plots
from .ramps import Dark
from .spectrum import MeasuredHits, measure
from .steps import EDGES, Histogram, window_for
from .traits import read_noise, write_traits

log = logging.getLogger(__name__)

_MANY_DOUBTFUL = 0.003
"""Of the pixels. Noise alone sets aside less than a third of this."""
_MANY_MERGED = 0.15
"""Of the hits."""
_MUCH_COUPLING = 0.04


@takes_settings(**OWN_SETTINGS)
def darks(
    cubes: Source | Sequence[Source],
    output: PathLike,
    *,
    instrument: InstrumentFile = None,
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
    """Find the bad pixels, the hits and the coupling in dark cubes.

    Fills the folder `output`, and returns its darks.json.
    `cubes` is a file, a folder of one file a read, an array, or a list of those.
    The folder's instrument.toml holds the settings that were given, and what was measured.
    """
    given = Given.of(instrument)
    file = NewInstrumentFile(output, given, force=force)
    with ExitStack() as stack:
        opened = stack.enter_context(open_cubes(cubes, hdu, ramp_reads))
        if not opened:
            raise UprampError("no dark cubes were given")
        spare(path for cube in opened for path in cube.paths)
        groups = exposures_by_detector(opened, given)
        folder = stack.enter_context(whole_folder(output, force=force))
        surveys, histogram = _scan(groups, progress)
        faults = np.array([found.faults for found in surveys]).reshape(-1, *opened[0].frame_shape)
        measured = measure(histogram)
        summary = _summary(groups, faults, surveys, histogram, measured)
        summary["coupling"] = (coupling := _coupling(groups, surveys, histogram)) and coupling._asdict()
        _notices(summary, measured, histogram)
        (folder / "darks.json").write_text(json.dumps(summary, indent=1) + "\n")
        header = fits.Header([(f"BIT{fault.bit_length() - 1}", fault.name) for fault in Fault])
        mask = fits.PrimaryHDU(faults if len(faults) > 1 else faults[0], header)
        write_hdus([mask], folder / "bad_pixels.fits")
        save_plots(folder, faults, histogram, measured)
        write_traits(file, folder, given, groups, summary)
    return summary


def _scan(groups: list[list[Dark]], progress: bool) -> tuple[list[PixelSurvey], Histogram]:
    """Each detector's survey, and the steps of their usable pixels."""
    histogram, surveys = Histogram(), []
    total = 2 * sum(len(dark.seconds) for group in groups for dark in group)
    with progress_bar("darks", total, "read", show=progress) as bar:
        for group in groups:
            found = survey(group, bar.update)
            if not found.usable.any():
                raise UprampError(f"{group[0].cube.name} has no good pixels")
            for dark in group:
                histogram.add(
                    dark, found.usable, window_for(len(dark.seconds) + 1, found.jump_chance), bar.update
                )
            surveys.append(found)
    if not histogram.clear_time.any():
        raise UprampError(f"the noise is about {np.median(histogram.noises):.2g} e-; check --gain")
    return surveys, histogram


def _coupling(groups: list[list[Dark]], surveys: list[PixelSurvey], histogram: Histogram) -> Coupling | None:
    """Hot pixels come first, since their charge does not diffuse as that of a hit does."""
    spots = Spots("hot pixels")
    for group, found in zip(groups, surveys, strict=True):
        for dark in group:
            spots.add_hot(dark, found.faults == Fault.HOT.value)
    return spots.coupling() or histogram.spots.coupling()


def _summary(
    groups: list[list[Dark]],
    faults: NDArray[np.uint8],
    surveys: list[PixelSurvey],
    histogram: Histogram,
    measured: MeasuredHits,
) -> dict[str, Any]:
    index, index_error = measured.power_law() or (None, None)
    bad, usable = float(np.mean(faults > 0)), float(np.mean([found.usable for found in surveys]))
    return {
        "format_version": FORMAT_VERSION,
        "hits_per_second_per_pixel": max(measured.rate, 0.0),
        "hits_per_second_per_pixel_error": measured.error,
        "hits": max(int(measured.hits.sum()), 0),
        "pixels_per_hit": histogram.pixels_a_hit,
        "least_charge_e": float(measured.edges[0]),
        "step_noise_e": float(np.median(histogram.noises)),
        "read_noise_e": float(np.median([read_noise(found.steps) for found in surveys])),
        "pixel_seconds": histogram.time,
        "bad_pixel_fraction": bad,
        "bad_pixels": {str(fault.name): int(np.count_nonzero(faults & fault.value)) for fault in Fault},
        "doubtful_pixel_fraction": max(round(1 - usable - bad, 12), 0.0),
        "spectrum": {
            "index": index and round(index, 3),
            "index_error": index_error and round(index_error, 3),
            "edges_e": measured.edges.tolist(),
            "rates": measured.rates.clip(0).tolist(),
            "errors": measured.errors.tolist(),
        },
        "histogram": {
            "edges_e": EDGES.tolist(),
            "rises": histogram.counts[0].tolist(),
            "falls": histogram.counts[1].tolist(),
        },
        "inputs": [
            {
                "name": dark.cube.name,
                "gain": abs(dark.gain),
                "skip": dark.skip,
                "seconds_used": sum(dark.seconds),
            }
            for dark in groups[0]
            if dark.exposure == 0
        ],
    }


def _notices(summary: dict[str, Any], measured: MeasuredHits, histogram: Histogram) -> None:
    if measured.rate < -3 * measured.error:
        log.warning(
            "the ramps fall in steps more often than they rise; if charge lowers the level, give --invert"
        )
    elif measured.error > 0.15 * measured.rate:
        log.warning(f"{summary['hits']} hits are too few to give the rate to 15%; give more darks")
    if histogram.merged > _MANY_MERGED:
        log.warning(
            f"about {histogram.merged:.0%} of the hits touch others, which the rate allows for but which "
            "makes the charges too large; read the darks more often"
        )
    if (own := summary["coupling"]) and own["beside"] > _MUCH_COUPLING:
        log.warning(f"a coupling of {own['beside']:.0%} is far above the usual; did light reach the darks?")
    if (doubtful := summary["doubtful_pixel_fraction"]) > _MANY_DOUBTFUL:
        log.warning(
            f"{doubtful:.2%} of pixels may be hot, and were neither masked nor counted; more darks would tell"
        )

"""`simulate`: a raw cube and its truth, in a FITS file that is written one read at a time."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from upramp_model import UprampError
from upramp_model.checks import check_whole
from upramp_model.parameters import MOST_DETECTORS, MOST_READS
from upramp_sim.instrument import Instrument as Simulated
from upramp_sim.instrument import Observation

from ..files.checksums import fill_checksums, reserve_checksums
from ..files.contents import Contents
from ..files.output import PathLike, check_output, expanded, whole_file
from ..files.progress import progress_bar
from ..settings import InstrumentFile, catalogue, takes_settings
from ..settings.kinds import WHOLE
from ..settings.simulated import MOST_SEED, PARAMETERS, make_instrument
from .true_maps import true_maps, true_planes

FORMAT_VERSION = 1
MOST_SIZE = 4096
_ZERO = 1 << 15
"""FITS keeps unsigned samples as signed ones, less this."""


@takes_settings(
    *catalogue.OF_THE_SIMULATOR,
    size=catalogue.SETTINGS["size"].but(kind=WHOLE, meaning="Pixels along a detector's side."),
    detectors=catalogue.SETTINGS["detectors"].but(kind=WHOLE, meaning="1 to 4."),
    outputs=catalogue.SETTINGS["outputs"].but(default="to suit the size"),
    # The file's calibration is a measured one, which must not be written over.
    calibration=catalogue.SETTINGS["calibration"].but(
        meaning="Also write the detectors' true calibration, to this file.", in_file=False
    ),
)
def simulate(
    output: PathLike,
    *,
    instrument: InstrumentFile = None,
    size: int = 256,
    reads: int = 71,
    detectors: int = 1,
    seed: int = 0,
    array_seed: int = 0,
    calibration: PathLike | None = None,
    force: bool = False,
    progress: bool = False,
    **settings: Any,
) -> None:
    """Write a simulated exposure to `output`.

    `settings` are the instrument's, named as the flags of `upramp simulate` are: `dark=True`,
    `read_noise=12`, `orbit="polar"`. Cubes with the same `array_seed` come from the same detectors.
    `calibration` names a file for those detectors' true calibration.
    """
    check_whole("size", size, 1, MOST_SIZE)
    check_whole("the number of reads", reads, 1, MOST_READS)
    check_whole("the number of detectors", detectors, 1, MOST_DETECTORS)
    check_whole("the seed", seed, 0, MOST_SEED)
    check_whole("the array seed", array_seed, 0, MOST_SEED)
    simulated = make_instrument(settings).sized(size)
    check_output(output, contents=Contents.SIMULATION, force=force)
    if calibration is not None:
        check_output(calibration, contents=Contents.TRUE_CALIBRATION, force=force)
    _check_room(expanded(output), detectors * size**2 * (2 * reads + 8))

    leading = (detectors,) if detectors > 1 else ()
    header = _primary_header(simulated)
    header["NDET"] = (detectors, "detectors")
    header["SEED"] = (seed, "picks the field, the hits and the noise")
    header["ARRSEED"] = (array_seed, "picks the fixed patterns of the detectors")
    (flux, telegraph), hits, planes = np.empty((2, detectors, size, size), np.float32), [], []
    with (
        whole_file(output, force=force) as path,
        progress_bar("simulate", detectors * reads, "read", show=progress) as bar,
    ):
        primary = fits.PrimaryHDU(header=header)
        # If this were missing, astropy would add it on reading, and then find the checksum wrong.
        primary.header.set("EXTEND", True, after="NAXIS")
        reserve_checksums(primary).writeto(path)
        with _ramp_stream(path, (*leading, reads, size, size)) as stream:
            for detector in range(detectors):
                observation = Observation(simulated, size, (seed, detector), (array_seed, detector))
                for frame in observation.reads(reads):
                    stream.write((frame ^ _ZERO).view(np.int16))
                    bar.update()
                flux[detector], telegraph[detector] = observation.flux, observation.array.telegraph_step
                hits.append(observation.hits)
                if calibration is not None:
                    planes.append(true_planes(simulated, observation.array))
        with fits.open(path, mode="append") as hdus:
            flux, telegraph = (plane.reshape(*leading, size, size) for plane in (flux, telegraph))
            hdus.extend(map(reserve_checksums, _truth(flux, telegraph, hits, simulated)))
        fill_checksums(path)
        if calibration is not None:
            true_maps(simulated, planes).write(calibration, force=force)


def _check_room(output: Path, size: int) -> None:
    free = shutil.disk_usage(output.resolve().parent).free
    if size > free:
        raise UprampError(f"{output} needs {size / 1e9:.1f} GB, and its disk has {free / 1e9:.1f} GB free")


def _primary_header(instrument: Simulated) -> fits.Header:
    header = fits.Header()
    header["ORIGIN"] = "upramp simulate"
    header["UPRSIM"] = (FORMAT_VERSION, "upramp simulation format version")
    header["RDNOISE"] = (round(instrument.noise.total, 6), "all noise terms in one read, e-")
    header["FULLDN"] = (instrument.full_level, "level of the shallowest full well, DN")
    header["CEILING"] = (instrument.ceiling, "a ceiling just under every full well, DN")
    for part in instrument.parts:
        for name, value in part.values().items():
            header[PARAMETERS[name].keyword] = (type(value)(f"{value:.12g}"), PARAMETERS[name].meaning)
    if instrument.cosmic_rays.measured:
        del header[PARAMETERS["hit_index"].keyword]
    return header


@contextmanager
def _ramp_stream(path: Path, shape: tuple[int, ...]) -> Iterator[fits.StreamingHDU]:
    hdu = fits.ImageHDU(np.broadcast_to(np.uint16(0), shape), name="SCI")
    hdu.header["BUNIT"] = "DN"
    with fits.StreamingHDU(str(path), reserve_checksums(hdu).header) as stream:
        yield stream


def _truth(
    flux: NDArray[np.float32],
    telegraph: NDArray[np.float32],
    hits: list[NDArray[np.void]],
    instrument: Simulated,
) -> list[Any]:
    image = fits.ImageHDU(flux, name="FLUX")
    image.header["BUNIT"] = ("electron/s", "sky and dark current")
    detector = np.repeat(np.arange(len(hits)), [len(own) for own in hits])
    every = np.concatenate(hits)
    columns = [fits.Column("DETECTOR", "I", array=detector)]
    columns += [fits.Column(name.upper(), "J", array=every[name]) for name in ("y", "x", "read")]
    columns += [fits.Column("CHARGE", "E", "electron", array=every["charge"])]
    columns += [fits.Column("TRACK", "J", array=every["track"])]
    hdus = [image, fits.BinTableHDU.from_columns(columns, name="HITS")]
    if instrument.flaws.telegraph_fraction:
        hdus.append(fits.ImageHDU(telegraph, name="TELEGRAPH"))
        hdus[-1].header["BUNIT"] = ("electron", "between a telegraph pixel's two levels")
    if measured := instrument.cosmic_rays.measured:
        bins = {"LOW": measured.edges[:-1], "HIGH": measured.edges[1:], "WEIGHT": measured.weights}
        columns = [fits.Column(name, "D", array=values) for name, values in bins.items()]
        hdus.append(fits.BinTableHDU.from_columns(columns, name="SPECTRUM"))
    return hdus

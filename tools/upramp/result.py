"""The result of a fit, and its FITS file."""

import gzip
import io
import math
import numbers
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from upramp_model import Flag, UprampError, Window
from upramp_model.formats import SLOPE
from upramp_model.parameters import MOST_READS

from .cube.cards import quiet, value
from .cube.descriptive import standard_cards
from .cube.files import FITS_MAGIC, File, Files
from .cube.fits_images import fits_image
from .cube.hdus import Hdu, read_hdus
from .output import PathLike, whole_file

FORMAT_VERSION = 1


def is_scale(number: object) -> bool:
    """Whether a header's value can be a time, a step or a gain, with room to multiply a few of them."""
    return isinstance(number, numbers.Real) and not isinstance(number, bool) and 1e-40 < float(number) < 1e40


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """Planes of shape (y, x), or (exposures, y, x) for a cube that has several."""

    slope_raw: NDArray[np.int32]
    """The core's output: Q17.15 samples per read."""
    flags: NDArray[np.uint8]
    nreads: NDArray[np.uint16]
    header: fits.Header
    """The settings used and the input's descriptive keywords."""
    window: NDArray[np.uint16] | None = None
    """Every sample of the diagnostic window: (reads, 8, 32), or (exposures, reads, 8, 32)."""

    @property
    def lsb(self) -> float:
        """One count of `slope_raw`, in input units per second."""
        # A card holds fewer digits than a float. Using those keeps `slope` the same once it is read back.
        step, time = (
            fits.Card.fromstring(self.header.cards[key].image).value for key in ("DNSTEP", "TGROUP")
        )
        return SLOPE.lsb * step / time

    @property
    def unit(self) -> str:
        """Of `slope`."""
        return f"{value(self.header, 'INUNIT', 'DN')}/s"

    @property
    def slope(self) -> NDArray[np.float32]:
        """Input units per second. NaN where there is no fit."""
        with np.errstate(over="ignore"):
            slope = (self.slope_raw * self.lsb).astype(np.float32)
        slope[self.flagged(Flag.SUR_ERROR)] = np.nan
        return slope

    def flagged(self, flag: Flag) -> NDArray[np.bool_]:
        return (self.flags & flag.value) != 0

    def check(self, name: str = "the result") -> None:
        """Refuse parts that do not belong together."""
        shape = self.slope_raw.shape
        if len(shape) not in (2, 3) or 0 in shape or not shape == self.flags.shape == self.nreads.shape:
            raise UprampError(f"{name} needs SLOPE_RAW, FLAGS and NREADS of one shape, with 2 or 3 axes")
        if self.window is not None:
            reads = self.window.shape[-3] if self.window.ndim > 2 else 0
            if not 0 < reads <= MOST_READS or self.window.shape != (
                *shape[:-2],
                reads,
                Window.ROWS,
                Window.COLUMNS,
            ):
                raise UprampError(f"{name} has a WINDOW of shape {self.window.shape} for planes of {shape}")
        for keyword in ("TGROUP", "DNSTEP"):
            if not is_scale(value(self.header, keyword)):
                raise UprampError(f"{name} needs a positive number for {keyword} in its header")

    def write(self, path: PathLike) -> None:
        """Write the result file. A failure leaves `path` as it was."""
        primary = fits.PrimaryHDU(header=self.header.copy())
        primary.header["UPRFMT"] = (FORMAT_VERSION, "upramp result format version")
        slope = fits.ImageHDU(self.slope, name="SLOPE")
        slope.header["BUNIT"] = self.unit
        raw = fits.ImageHDU(self.slope_raw, name="SLOPE_RAW")
        raw.header["COMMENT"] = f"Signed {SLOPE} samples per read"
        flags = fits.ImageHDU(self.flags, name="FLAGS")
        for flag in Flag:
            flags.header[f"BIT{flag.bit_length() - 1}"] = flag.name
        hdus = [primary, slope, raw, flags, fits.ImageHDU(self.nreads, name="NREADS")]
        if self.window is not None:
            hdus.append(fits.ImageHDU(self.window, name="WINDOW"))
        # astropy would pick a format from the name, and loses the reason when a write fails.
        contents = io.BytesIO()
        with quiet():
            fits.HDUList(hdus).writeto(contents, output_verify="silentfix")
        with whole_file(path) as scratch:
            data = contents.getbuffer()
            scratch.write_bytes(gzip.compress(data, 1, mtime=0) if Path(path).suffix == ".gz" else data)

    @classmethod
    def read(cls, path: PathLike) -> "Result":
        """Open a result file of this or any earlier format version."""
        with Files() as files:
            primary, hdus = _result_hdus(files.open(Path(path)))
            result = cls(
                slope_raw=_array(hdus["SLOPE_RAW"], np.int32),
                flags=_array(hdus["FLAGS"], np.uint8),
                nreads=_array(hdus["NREADS"], np.uint16),
                header=fits.Header(standard_cards(primary.header)),
                window=_array(hdus["WINDOW"], np.uint16) if "WINDOW" in hdus else None,
            )
        result.check(str(path))
        return result


def _result_hdus(file: File) -> tuple[Hdu, dict[str, Hdu]]:
    hdus = read_hdus(file) if file.magic == FITS_MAGIC else []
    if not hdus or "UPRFMT" not in hdus[0].header:
        raise UprampError(f"{file.name} is not a result file; `upramp run` makes one from a cube")
    if (version := hdus[0].count("UPRFMT", least=1)) > FORMAT_VERSION:
        raise UprampError(f"{file.name} has result format {version}; upgrade upramp")
    named = {hdu.name: hdu for hdu in hdus}
    for name in ("SLOPE_RAW", "FLAGS", "NREADS"):
        if name not in named:
            raise UprampError(f"{file.name} is not a whole result file: it has no {name}")
    return hdus[0], named


def _array(hdu: Hdu, dtype: type[np.integer]) -> NDArray[Any]:
    image = fits_image(hdu)
    if image is None or not np.can_cast(image.dtype, dtype):
        raise hdu.damaged(f"{hdu.name} is not an image of {np.dtype(dtype)}")
    planes = [image.plane(index) for index in range(math.prod(image.shape[:-2]))]
    return np.array(planes, dtype).reshape(image.shape)

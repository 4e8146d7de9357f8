"""The result of a fit, and its FITS file."""

from dataclasses import dataclass

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from upramp_model import Flag, UprampError
from upramp_model.formats import SLOPE

from .output import PathLike, whole_file

FORMAT_VERSION = 1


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
    def slope(self) -> NDArray[np.float32]:
        """Input units per second. NaN where there is no fit."""
        scale = SLOPE.lsb * self.header["DNSTEP"] / self.header["TGROUP"]
        slope = (self.slope_raw * scale).astype(np.float32)
        slope[self.flagged(Flag.SUR_ERROR)] = np.nan
        return slope

    def flagged(self, flag: Flag) -> NDArray[np.bool_]:
        return (self.flags & flag.value) != 0

    def write(self, path: PathLike) -> None:
        """Write the result file. A failure leaves `path` as it was."""
        primary = fits.PrimaryHDU(header=self.header.copy())
        primary.header["UPRFMT"] = (FORMAT_VERSION, "upramp result format version")
        slope = fits.ImageHDU(self.slope, name="SLOPE")
        slope.header["BUNIT"] = f"{self.header.get('INUNIT', 'DN')}/s"
        raw = fits.ImageHDU(self.slope_raw, name="SLOPE_RAW")
        raw.header["COMMENT"] = f"Signed {SLOPE} samples per read"
        flags = fits.ImageHDU(self.flags, name="FLAGS")
        for flag in Flag:
            flags.header[f"BIT{flag.bit_length() - 1}"] = flag.name
        hdus = [primary, slope, raw, flags, fits.ImageHDU(self.nreads, name="NREADS")]
        if self.window is not None:
            hdus.append(fits.ImageHDU(self.window, name="WINDOW"))
        with whole_file(path) as scratch:
            fits.HDUList(hdus).writeto(scratch, output_verify="silentfix")

    @classmethod
    def read(cls, path: PathLike) -> "Result":
        """Open a result file of this or any earlier format version."""
        try:
            with open(path, "rb") as file, fits.open(file, memmap=False) as hdus:  # noqa: PTH123
                header = hdus[0].header.copy(strip=True)
                if header["UPRFMT"] > FORMAT_VERSION:
                    raise UprampError(f"{path} has result format {header['UPRFMT']}; upgrade upramp")
                return cls(
                    slope_raw=hdus["SLOPE_RAW"].data.astype(np.int32),
                    flags=hdus["FLAGS"].data.astype(np.uint8),
                    nreads=hdus["NREADS"].data.astype(np.uint16),
                    header=header,
                    window=hdus["WINDOW"].data.astype(np.uint16) if "WINDOW" in hdus else None,
                )
        except (OSError, KeyError, TypeError, ValueError) as error:
            reason = getattr(error, "strerror", None) or "not a whole upramp result file"
            raise UprampError(f"{path}: {reason}") from error

"""The result of a fit, and its FITS file."""

import numbers
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from upramp_model import Flag, UprampError, Window
from upramp_model.checks import check_whole
from upramp_model.formats import SLOPE, Integers
from upramp_model.parameters import MOST_READS

from ..files.cards import as_number, as_stored, value
from ..files.checksums import verify_checksums
from ..files.contents import Contents, contents_of
from ..files.descriptive import standard_cards
from ..files.fits_file import own_hdus, read_image, write_hdus
from ..files.input import Files
from ..files.output import PathLike, expanded
from ..files.wcs import sky_cards
from .calibration.maps import Maps
from .calibration.readout import PLACED, make_readout, stated
from .calibration.suiting import suit_to_result
from .slope_error import slope_error
from .suspect import Known, Suspect, Suspects, find_suspects

if TYPE_CHECKING:
    from astropy.nddata import CCDData

FORMAT_VERSION = 1

WINDOW_PARTS = {"window": np.uint16, "window_levels": np.int16, "window_words": np.uint32}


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
    window_levels: NDArray[np.int16] | None = None
    """With a calibration, the reference level that came off each of those samples."""
    window_words: NDArray[np.uint32] | None = None
    """With a calibration, the word of each of those pixels: (8, 32), or (exposures, 8, 32)."""
    known_err: NDArray[np.float32] | None = None
    """`err`, if it is not to be worked out from the header."""
    known_suspect: Suspects | None = None
    """Bits of `suspect` that the planes and header do not show: those from the cube or the calibration."""

    @property
    def lsb(self) -> float:
        """One count of `slope_raw`, in input units per second."""
        return SLOPE.lsb * as_stored(self.header, "DNSTEP") / as_stored(self.header, "TGROUP")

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

    @property
    def err(self) -> NDArray[np.float32]:
        """The standard error of `slope`, from read noise and photon noise."""
        if self.known_err is not None:
            return self.known_err
        return slope_error(self.slope_raw, self.flags, self.nreads, self.header)

    @property
    def suspect(self) -> Suspects:
        """For each slope, a bit of `Suspect` for each known cause for doubt."""
        return self._suspect(None)

    def _suspect(self, maps: Maps | None) -> Suspects:
        found = find_suspects(
            Known(
                slope_raw=self.slope_raw, flags=self.flags, nreads=self.nreads, header=self.header, maps=maps
            )
        )
        return found if self.known_suspect is None else found | self.known_suspect

    @property
    def usable(self) -> NDArray[np.bool_]:
        """The slopes that you can use: those of pixels that see light, were not hit and are not suspect.

        A pixel that filled is among them, since its fit stopped in time and its `err` allows for that.
        """
        return ~self.flagged(~Flag.OVERFLOW) & (self.suspect == 0)

    def to_ccddata(self, exposure: int | None = None) -> "CCDData":
        """`slope` with its unit, error and WCS. The mask is set wherever a slope is not `usable`."""
        # Imported late: they are slow to load.
        from astropy.nddata import CCDData, StdDevUncertainty
        from astropy.units import Unit
        from astropy.wcs import WCS

        frame = self.flags.shape[-2:]
        slopes, errors, usable = (plane.reshape(-1, *frame) for plane in (self.slope, self.err, self.usable))
        if exposure is None and len(slopes) > 1:
            raise UprampError(f"this result has {len(slopes)} exposures; say which, as in to_ccddata(0)")
        check_whole("the exposure", exposure := exposure or 0, 0, len(slopes) - 1)
        sky = sky_cards(self.header, len(frame))
        return CCDData(
            slopes[exposure],
            unit=Unit(self.unit, parse_strict="silent"),
            uncertainty=StdDevUncertainty(errors[exposure]),
            mask=~usable[exposure],
            wcs=WCS(fits.Header(sky), fix=False) if sky else None,
            meta=self.header.copy(),
        )

    def check_fitted_with(self, maps: Maps) -> None:
        """Refuse the `maps` of another fit."""
        if (used := value(self.header, "CALSUM")) is None:
            raise UprampError(f"the result's header shows no calibration, so {maps.name} cannot be its own")
        if used != maps.checksum:
            raise UprampError(
                f"{maps.name} is not the calibration that the result was fitted with, which was "
                f"{value(self.header, 'CALFILE', 'another')}"
            )

    def calibration_as_used(self, maps: Maps) -> Maps:
        """`maps` with the subarray and the read-out of this fit. Those of another fit are refused."""
        self.check_fitted_with(maps)
        return suit_to_result(maps, self.header, self.flags.shape[-2:])

    def stream_order(self, calibration: PathLike | None = None) -> Integers:
        """For each place in the stream that the core was given, the pixel's index in a flattened plane.

        The `calibration` file is needed only if it has a PLACE.
        """
        shape = self.flags.shape[-2:]
        if calibration is not None:
            return self.calibration_as_used(Maps.read(calibration)).readout.order(shape)
        if PLACED in self.header:
            raise UprampError(
                f"the order is that of PLACE in {value(self.header, 'CALFILE')}; give that file"
            )
        return make_readout(stated(self.header, in_result=True), "the result's header").order(shape)

    def with_noise_of(self, maps: Maps) -> "Result":
        """This result, with an `err` from each pixel's own read noise, and the doubts that `maps` raise."""
        maps = self.calibration_as_used(maps)
        result = replace(self, known_suspect=self._suspect(maps))
        if (noise := maps.planes.get("READ_NOISE")) is None:
            return result
        noise = noise[0] if noise.ndim > self.flags.ndim else noise
        return replace(
            result, known_err=slope_error(self.slope_raw, self.flags, self.nreads, self.header, noise)
        )

    def flagged(self, flag: Flag) -> NDArray[np.bool_]:
        return (self.flags & flag.value) != 0

    def check(self, name: str = "the result") -> None:
        """Refuse parts that do not belong together."""
        shape = self.slope_raw.shape
        if len(shape) not in (2, 3) or 0 in shape or not shape == self.flags.shape == self.nreads.shape:
            raise UprampError(f"{name} needs SLOPE_RAW, FLAGS and NREADS of one shape, with 2 or 3 axes")
        if self.window is not None:
            reads = self.window.shape[-3] if self.window.ndim > 2 else 0
            wanted = (*shape[:-2], reads, Window.ROWS, Window.COLUMNS)
            if not 0 < reads <= MOST_READS or self.window.shape != wanted:
                raise UprampError(f"{name} has a WINDOW of shape {self.window.shape} for planes of {shape}")
        if self.window_levels is not None or self.window_words is not None:
            parts = (self.window, self.window_levels, self.window_words)
            window, levels, words = (None if part is None else part.shape for part in parts)
            if not window or levels != window or words != (*window[:-3], *window[-2:]):
                raise UprampError(f"{name} needs WINDOW_LEVELS and WINDOW_WORDS that match its WINDOW")
        for what, plane in ("an ERR", self.known_err), ("a SUSPECT", self.known_suspect):
            if plane is not None and plane.shape != shape:
                raise UprampError(f"{name} has {what} of shape {plane.shape} for planes of {shape}")
        for keyword in ("TGROUP", "DNSTEP"):
            if not is_scale(value(self.header, keyword)):
                raise UprampError(f"{name} needs a positive number for {keyword} in its header")

    def write(self, path: PathLike, *, force: bool | None = None) -> None:
        """Write the result file. A failure leaves `path` as it was.

        By default it replaces an earlier result or an empty file, and nothing else. `force=True` replaces
        any file. `force=False` replaces what the commands do, which includes text and pictures.
        """
        old = expanded(path)
        filled = force is None and old.is_file() and old.stat().st_size
        if filled and (contents := contents_of(old)) is not Contents.RESULT:
            raise UprampError(
                f"{old} holds {contents.value} and not a result; choose another name, or give force=True"
            )
        primary = fits.PrimaryHDU(header=self.header.copy())
        primary.header["UPRFMT"] = (FORMAT_VERSION, "upramp result format version")
        slope = fits.ImageHDU(self.slope, name="SLOPE")
        slope.header["BUNIT"] = self.unit
        raw = fits.ImageHDU(self.slope_raw, name="SLOPE_RAW")
        raw.header["COMMENT"] = f"Signed {SLOPE} samples per read"
        flags, suspect = fits.ImageHDU(self.flags, name="FLAGS"), fits.ImageHDU(self.suspect, name="SUSPECT")
        for hdu, bits in (flags, Flag), (suspect, Suspect):
            hdu.header.update({f"BIT{bit.bit_length() - 1}": bit.name for bit in bits})
        hdus = [primary, slope, raw, flags, fits.ImageHDU(self.nreads, name="NREADS")]
        for name in WINDOW_PARTS:
            if (part := getattr(self, name)) is not None:
                hdus.append(fits.ImageHDU(part, name=name.upper()))
        # Last, so that the planes before them keep the places that programs may count on.
        hdus.append(fits.ImageHDU(self.err, name="ERR"))
        hdus[-1].header["BUNIT"] = self.unit
        hdus.append(suspect)
        for hdu in hdus[1:]:
            hdu.header.extend(self._sky_cards(hdu.name.lower(), hdu.data.ndim))
        write_hdus(hdus, path, force=bool(force))

    def _sky_cards(self, part: str, axes: int) -> list[fits.Card]:
        if part not in WINDOW_PARTS:
            return sky_cards(self.header, axes)
        x, y = (as_number(value(self.header, keyword)) for keyword in ("WINDOWX", "WINDOWY"))
        return [] if x is None or y is None else sky_cards(self.header, axes, (x, y))

    @classmethod
    def read(cls, path: PathLike) -> "Result":
        """Open a result file of this or any earlier format version."""
        with Files() as files:
            every = own_hdus(files.open(expanded(path)), "result", "run", "UPRFMT", FORMAT_VERSION)
            verify_checksums(every)
            hdus = {hdu.name: hdu for hdu in every}
            for name in ("SLOPE_RAW", "FLAGS", "NREADS"):
                if name not in hdus:
                    raise UprampError(f"{path} is not a whole result file: it has no {name}")
            result = cls(
                slope_raw=read_image(hdus["SLOPE_RAW"], np.int32),
                flags=read_image(hdus["FLAGS"], np.uint8),
                nreads=read_image(hdus["NREADS"], np.uint16),
                header=fits.Header(standard_cards(every[0].header)),
                known_err=read_image(hdus["ERR"], np.float32) if "ERR" in hdus else None,
                known_suspect=read_image(hdus["SUSPECT"], np.uint16) if "SUSPECT" in hdus else None,
                **{
                    name: read_image(hdus[name.upper()], dtype)
                    for name, dtype in WINDOW_PARTS.items()
                    if name.upper() in hdus
                },
            )
        result.check(str(path))
        return result

"""HDUs that the caller holds as astropy's objects. They are left open and unchanged."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from upramp_model import UprampError

from ..files.cards import as_number, quiet, value
from ..files.contents import FITS_MAGIC, UNZIP_ERRORS
from ..files.fits_images import Physical, fits_image
from ..files.hdus import Hdu, read_hdu
from ..files.images import Image, InMemory
from ..files.plain_file import File
from .ramps import RampPart

AnyHdu = fits.PrimaryHDU | fits.hdu.base.ExtensionHDU


def hdu_lists(source: Any) -> list[list[Any]]:
    """The HDUs of each file that `source` stands for. There are none unless it is made of astropy's HDUs."""
    if isinstance(source, AnyHdu):
        return [[source]]
    if isinstance(source, fits.HDUList):
        try:
            with quiet():
                return [list(source)]
        except UNZIP_ERRORS as error:
            raise UprampError(f"the HDU list cannot be read: {error}") from error
    if not isinstance(source, Sequence) or not any(
        isinstance(item, AnyHdu | fits.HDUList) for item in source
    ):
        return []
    if all(isinstance(item, AnyHdu) for item in source):
        return [list(source)]
    if all(isinstance(item, fits.HDUList) for item in source):
        return [hdus for item in source for hdus in hdu_lists(item)]
    raise UprampError("the cube is a list that mixes HDUs with other things")


def paths_of(hdus: list[Any]) -> list[Path]:
    """The files that they were opened from."""
    names = dict.fromkeys(place["file"].name for hdu in hdus if (place := hdu.fileinfo()))
    return [Path(name) for name in names if isinstance(name, str) and Path(name).is_file()]


def held_parts(hdus: list[Any], name: str) -> list[RampPart]:
    """The images among `hdus`. Their headers count as they are now, with any changes by the caller."""
    with quiet():
        # Reading a card that breaks the standard mends it.
        headers = [hdu.header.copy() for hdu in hdus]
    primary = headers[:1] if hdus and isinstance(hdus[0], fits.PrimaryHDU) else []
    parts = []
    for index, (hdu, header) in enumerate(zip(hdus, headers, strict=True)):
        held = Hdu(File(name, Path(), 0, FITS_MAGIC), index, header, 0, 0)
        if not (hdu.is_image and len(held.image_shape) > 1):
            continue
        unread = [_in_its_file(hdu, index, name)] if hdu.fileinfo() and "data" not in vars(hdu) else []
        if image := fits_image(unread[0]) if unread else _in_memory(hdu, held):
            parts.append(RampPart(image, name, [header, *primary * bool(index)], unread, index, held.name))
    if not parts:
        # astropy finds no more HDUs once their file is closed.
        for hdu in hdus[-1:]:
            _require_open(hdu, name)
        raise UprampError(f"{name} holds no image, and so no ramp cube")
    return parts


def _require_open(hdu: Any, name: str) -> None:
    if (place := hdu.fileinfo()) and place["file"].closed:
        raise UprampError(f"{name} was closed before its data were read; give its name, or keep it open")


def _in_its_file(hdu: Any, index: int, name: str) -> Hdu:
    """Its `data` would load it whole, round it to float32 if it is scaled, and change its header."""
    _require_open(hdu, name)
    place = hdu.fileinfo()
    file = _Borrowed(name, Path(), place["datLoc"] + place["datSpan"], FITS_MAGIC, place["file"])
    # An extension may be first in the caller's list, but only a primary HDU is first in a file.
    return read_hdu(file, place["hdrLoc"], max(index, 1) if place["hdrLoc"] else 0)


def _in_memory(hdu: Any, held: Hdu) -> Image | None:
    """`held` has its header, and no file."""
    # An HDU that was made from bytes rewrites its header when its data are first asked for.
    twin = copy.copy(hdu)
    twin.header = held.header.copy()
    data = twin.data
    if data is None or data.ndim < 2 or not data.size:
        return None
    held = replace(held, header=twin.header)
    if data.dtype.kind == np.dtype(held.type()).kind:
        return Physical(InMemory(data), held)
    # astropy has taken BZERO for a change of sign, and so has left BLANK alone.
    if (blank := as_number(value(held.header, "BLANK"))) is not None:
        data = np.ma.masked_equal(data, blank + held.number("BZERO", 0), copy=False)
    return InMemory(data)


@dataclass(frozen=True)
class _Borrowed(File):
    """The file that astropy has open, which may be compressed or have no name."""

    stream: Any

    def _read(self, offset: int, size: int) -> bytes:
        try:
            with quiet():
                self.stream.seek(offset)
            return self.stream.read(size) or b""
        except UNZIP_ERRORS as error:
            raise UprampError(f"{self.name}: cut short or damaged ({error})") from error

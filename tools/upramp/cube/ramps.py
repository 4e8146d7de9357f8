"""Which of a file's images are the ramp."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from astropy.io import fits

from upramp_model import UprampError

from ..files.cards import as_number, value
from ..files.contents import FITS_MAGIC, NPY_MAGIC
from ..files.fits_images import fits_image
from ..files.hdus import Hdu, read_hdus
from ..files.images import Image, is_plane
from ..files.npy import npy_image
from ..files.plain_file import File

log = logging.getLogger(__name__)

HduChoice = int | str | None

_MOST_LISTED = 8


@dataclass(frozen=True, eq=False)
class RampPart:
    """An image that may be a ramp, or one read of it."""

    image: Image
    file: str
    headers: Sequence[fits.Header] = ()
    """Its own, then the primary one."""
    hdus: Sequence[Hdu] = ()
    """Those whose checksums cover it."""
    index: int = 0
    name: str = ""

    @property
    def place(self) -> str:
        return Path(self.file).name + f"[{self.index}]" * bool(self.index)

    def number(self, keyword: str) -> float | None:
        return next((as_number(value(header, keyword)) for header in self.headers if keyword in header), None)

    def answers_to(self, hdu: int | str) -> bool:
        name, _, version = (word.strip() for word in str(hdu).upper().partition(","))
        if re.fullmatch(r"[0-9]{1,9}", name) and not version:
            return int(name) == self.index
        names = (self.name, "PRIMARY") if self.index == 0 else (self.name,)
        return name in names and (not version or as_number(version) == (self.number("EXTVER") or 1))


def find_parts(file: File) -> list[RampPart]:
    if file.magic == NPY_MAGIC:
        return [RampPart(npy_image(file), file.name)]
    if file.magic != FITS_MAGIC:
        raise UprampError(f"{file.name} is {'not a FITS or .npy file' if file.size else 'empty'}")
    hdus = read_hdus(file)
    if (promised := as_number(value(hdus[0].header, "NEXTEND")) or 0) >= len(hdus):
        log.warning(
            f"{file.name} may be cut short: it has {len(hdus) - 1} of {promised:g} extensions (NEXTEND)"
        )
    parts = []
    for hdu in hdus:
        if image := fits_image(hdu):
            own = (hdu, hdus[0]) if hdu.index else (hdu,)
            parts.append(RampPart(image, file.name, [each.header for each in own], own, hdu.index, hdu.name))
    if not parts:
        raise UprampError(f"{file.name} holds no image, and so no ramp cube")
    return parts


def choose_ramp(parts: Sequence[RampPart], hdu: HduChoice, name: str) -> list[RampPart]:
    """One cube, or the images of one plane that share a shape and, but for a number, a name."""
    groups: dict[object, list[RampPart]] = {}
    for part in parts:
        key = (
            (re.sub(r"[0-9]+", "", part.name), part.image.shape[-2:]) if is_plane(part.image) else part.index
        )
        groups.setdefault(key, []).append(part)
    options = list(groups.values())
    ramps = [group for group in options if len(group) > 1 or not is_plane(group[0].image)]
    if hdu is None and not ramps:
        return options[0]  # It is refused for its shape.
    ramp = _choose(ramps if hdu is None else options, hdu, name)
    if len(ramp) > 1:
        for other in options:
            if other is not ramp and other[0].name == ramp[0].name and is_plane(other[0].image):
                log.warning(f"{name}: HDU {other[0].index} has another shape and is not taken as a read")
    return ramp


def choose_read(parts: Sequence[RampPart], hdu: HduChoice, name: str) -> RampPart:
    """The image in a file that is one read of many."""
    planes = [part for part in parts if is_plane(part.image) and len(part.image.shape) > 1]
    if not planes or any(part.name == "SCI" and part not in planes for part in parts):
        raise UprampError(f"{name} is not a 2-D image; give one cube, or one file for each read")
    return _choose([[part] for part in planes], hdu, name)[0]


def _choose(options: list[list[RampPart]], hdu: HduChoice, name: str) -> list[RampPart]:
    wanted = "SCI" if hdu is None else hdu
    matches = [group for group in options if any(part.answers_to(wanted) for part in group)]
    if hdu is not None and not matches:
        raise UprampError(f"{name} has no image in HDU {hdu}; choose with --hdu from {_listing(options)}")
    matches = matches or options
    if len(matches) > 1:
        raise UprampError(
            f"{name}: several HDUs could be the ramp; choose with --hdu from {_listing(matches)}"
        )
    return matches[0]


def _listing(options: list[list[RampPart]]) -> str:
    def entry(group: list[RampPart]) -> str:
        first = group[0]
        name = first.name or ("unnamed" if first.index else "PRIMARY")
        count = f"{len(group)} images of " if len(group) > 1 else ""
        return f"{first.index} ({name}, {count}{' x '.join(map(str, first.image.shape))})"

    more = f" and {len(options) - _MOST_LISTED} more" if len(options) > _MOST_LISTED else ""
    return ", ".join(map(entry, options[:_MOST_LISTED])) + more

"""The calibration file: a map of each pixel's traits, in the cube's own unit."""

import logging
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from upramp_model import UprampError
from upramp_model.calibration.formats import MOST_OUTPUTS
from upramp_model.checks import check_whole
from upramp_model.formats import Mask
from upramp_model.parameters import PIXEL_COUNT

from ...files.cards import as_number, value
from ...files.checksums import verify_checksums
from ...files.descriptive import standard_cards
from ...files.fits_file import own_hdus, read_image, write_hdus
from ...files.input import Files
from ...files.output import PathLike, expanded
from .remainder import HDU_NAME, Remainder

log = logging.getLogger(__name__)

FORMAT_VERSION = 2
"""The newest. A file is written in the oldest version that gives the right slopes."""

PLANES = {
    "BIAS": "the level at no charge",
    "READ_NOISE": "of one read, after the reference correction",
    "CEILING": "the least saturated level",
    "CURVE": "linear signal = rise + CURVE * rise**2",
    "BAD": "not 0 for a pixel to leave out",
}
CAUTIONS = {
    "REACH": "the rise up to which the response is known",
    "TELEGRAPH": "not 0 for a pixel whose level flips",
}
"""Planes that the core does not use. They make slopes SUSPECT."""
_EVERY_PLANE = PLANES | CAUTIONS
_MASKS = ("BAD", "TELEGRAPH")
_LAYOUT = {"BORDER": "reference pixels on each side", "OUTPUTS": "strips of equal width"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Maps:
    """Each plane is (y, x), or (detectors, y, x). One that is missing means no such correction."""

    planes: dict[str, NDArray[Any]]
    """By their names in PLANES and CAUTIONS."""
    response: Remainder | None = None
    border: int = 0
    outputs: int = 1
    header: fits.Header = field(default_factory=fits.Header)
    """Any other cards."""
    name: str = "the calibration"

    def __post_init__(self) -> None:
        check_whole(f"BORDER of {self.name}", self.border, 0, PIXEL_COUNT.max)
        check_whole(f"OUTPUTS of {self.name}", self.outputs, 1, MOST_OUTPUTS)

    @classmethod
    def read(cls, path: PathLike) -> "Maps":
        with Files() as files:
            hdus = own_hdus(files.open(expanded(path)), "calibration", "calibrate", "UPRCAL", FORMAT_VERSION)
            verify_checksums(hdus)
            planes, response = {}, None
            for hdu in hdus[1:]:
                if hdu.name in planes or (response and hdu.name == HDU_NAME):
                    raise UprampError(f"{path} has two planes called {hdu.name}")
                if hdu.name in _EVERY_PLANE:
                    planes[hdu.name] = read_image(hdu)
                elif hdu.name == HDU_NAME:
                    response = Remainder.read(hdu)
                else:
                    known = ", ".join([*_EVERY_PLANE, HDU_NAME])
                    log.warning(f"{path}: {hdu.name or hdu.index} is none of {known}, and is unused")
        header, layout = fits.Header(standard_cards(hdus[0].header)), {}
        for keyword, meaning in _LAYOUT.items():
            name = keyword.lower()
            if keyword not in header:
                log.warning(f"{path} has no {keyword} ({meaning}); took {getattr(cls, name)}")
            layout[name] = hdus[0].count(keyword, getattr(cls, name))
        if (promised := as_number(value(hdus[0].header, "NEXTEND")) or 0) >= len(hdus):
            raise UprampError(f"{path} is cut short: it has {len(hdus) - 1} of {promised:g} planes (NEXTEND)")
        return cls(planes=planes, response=response, header=header, name=str(path), **layout)

    def write(self, path: PathLike, *, force: bool = False) -> None:
        primary = fits.PrimaryHDU(header=self.header.copy())
        primary.header["UPRCAL"] = (self.version, "upramp calibration format version")
        for keyword, meaning in _LAYOUT.items():
            primary.header[keyword] = (getattr(self, keyword.lower()), meaning)
        hdus = [primary]
        for name, plane in self.planes.items():
            hdus.append(fits.ImageHDU(plane.astype(np.uint8 if name in _MASKS else np.float32), name=name))
            hdus[-1].header["COMMENT"] = _EVERY_PLANE[name]
        if self.response:
            hdus.append(self.response.hdu())
        # A missing plane is no error, so only this shows a file that was cut between two.
        primary.header["NEXTEND"] = (len(hdus) - 1, "planes in this file")
        write_hdus(hdus, path, force=force)

    @property
    def version(self) -> int:
        return 2 if self.response else 1

    def check_fits(self, detectors: int, frame_shape: tuple[int, ...]) -> None:
        """Refuse maps that are not of such a focal plane. One of (y, x) serves every detector."""
        whole = (detectors, *frame_shape)
        for name, plane in self.planes.items():
            if plane.shape not in (frame_shape, (1, *frame_shape), whole):
                wanted = f"{frame_shape} or {whole}" if detectors > 1 else frame_shape
                raise UprampError(
                    f"{name} in {self.name} has shape {plane.shape}, but the frames need {wanted}"
                )
        if self.response and (rows := len(self.response.values)) not in (1, detectors):
            raise UprampError(f"{HDU_NAME} in {self.name} is of {rows} detectors, and not of {detectors}")
        if frame_shape[1] % self.outputs:
            raise UprampError(
                f"{self.name} has OUTPUTS = {self.outputs}, which does not divide {frame_shape[1]} columns"
            )
        if 2 * self.border >= min(frame_shape):
            raise UprampError(
                f"{self.name} has BORDER = {self.border}, which leaves nothing of frames of {frame_shape}"
            )

    @property
    def detectors(self) -> int:
        counts = [len(plane) for plane in self.planes.values() if plane.ndim > 2]
        return max([*counts, len(self.response.values) if self.response else 1])

    def plane(self, name: str, detector: int) -> NDArray[Any] | None:
        plane = self.planes.get(name)
        return plane if plane is None or plane.ndim == 2 else plane[detector % len(plane)]

    def bad(self, detector: int, frame_shape: tuple[int, ...]) -> Mask:
        """Pixels that are marked so, or that are NaN in any plane that the core uses."""
        bad = np.zeros(frame_shape, bool)
        for name in PLANES:
            if (plane := self.plane(name, detector)) is not None:
                bad |= plane != 0 if name == "BAD" else np.isnan(plane)
        return bad

    def signal_at_reach(self) -> NDArray[Any] | None:
        """The linear signal that a rise of REACH stands for."""
        if (reach := self.planes.get("REACH")) is None:
            return None
        known = np.isfinite(reach)
        level = np.where(known, reach, 0)
        if self.response:
            own = np.broadcast_to(level, (self.detectors, *level.shape[-2:]))
            level = own + [self.response.at(rise, n) for n, rise in enumerate(own)]
        return np.where(known, level + self.planes.get("CURVE", 0) * level**2, np.inf)

    def active(self, frame_shape: tuple[int, ...]) -> Mask:
        """Pixels inside the border."""
        return np.pad(np.ones([side - 2 * self.border for side in frame_shape], bool), self.border)

    @cached_property
    def checksum(self) -> str:
        """Tells one calibration from another, however its file is named, stored or commented."""
        total = zlib.crc32(f"{self.border} {self.outputs}".encode())
        for name in sorted(self.planes):
            plane = self.planes[name] != 0 if name in _MASKS else self.planes[name]
            with np.errstate(over="ignore"):
                values = np.where(np.isnan(plane), -np.inf, plane).astype("<f4", order="C")
            total = zlib.crc32(values.data, zlib.crc32(name.encode(), total))
        if self.response:
            table = np.append(self.response.values, self.response.step).astype("<f4")
            total = zlib.crc32(table.data, total)
        return f"{total:08x}"

"""The calibration file: a map of each pixel's traits, in the cube's own unit."""

import logging
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from upramp_model import Readout, SettingError, UprampError
from upramp_model.formats import Mask

from ...files.cards import as_number, value
from ...files.checksums import verify_checksums
from ...files.descriptive import standard_cards
from ...files.fits_file import own_hdus, read_image, write_hdus
from ...files.input import Files
from ...files.output import PathLike, expanded
from .readout import CARDS, make_readout, readout_cards, settings_of, stated, unusual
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
_OF_THE_READOUT = {
    "PLACE": ("places", "each pixel's place in the stream, from 0"),
    "REFERENCE": ("references", "not 0 for a reference pixel"),
}
"""Planes that every detector shares, with their names in a Readout."""
ODD_EVEN = "odd and even columns have their own offsets"


@dataclass(frozen=True, kw_only=True, eq=False)
class Maps:
    """Each plane is (y, x), or (detectors, y, x). One that is missing means no such correction."""

    planes: dict[str, NDArray[Any]]
    """By their names in PLANES and CAUTIONS."""
    response: Remainder | None = None
    readout: Readout = field(default_factory=Readout)
    odd_even: bool | None = None
    """Whether odd and even columns get their own offsets. None leaves that to `run`."""
    header: fits.Header = field(default_factory=fits.Header)
    """Any other cards."""
    name: str = "the calibration"
    corner: tuple[int, int] | None = None
    """If these are a subarray: the x and y at which it begins in the file's planes."""
    file_checksum: str | None = None
    """The `checksum` of those whole planes."""

    @classmethod
    def read(cls, path: PathLike) -> "Maps":
        with Files() as files:
            hdus = own_hdus(files.open(expanded(path)), "calibration", "calibrate", "UPRCAL", FORMAT_VERSION)
            verify_checksums(hdus)
            planes, response = {}, None
            for hdu in hdus[1:]:
                if hdu.name in planes or (response and hdu.name == HDU_NAME):
                    raise UprampError(f"{path} has two planes called {hdu.name}")
                if hdu.name in _EVERY_PLANE | _OF_THE_READOUT:
                    planes[hdu.name] = read_image(hdu)
                elif hdu.name == HDU_NAME:
                    response = Remainder.read(hdu)
                else:
                    known = ", ".join([*_EVERY_PLANE, *_OF_THE_READOUT, HDU_NAME])
                    log.warning(f"{path}: {hdu.name or hdu.index} is none of {known}, and is unused")
        header = fits.Header(standard_cards(hdus[0].header))
        settings, references = stated(hdus[0].header), planes.pop("REFERENCE", None)
        for name in "border", "outputs":
            if name not in settings:
                keyword, _, meaning = CARDS[name]
                log.warning(f"{path} has no {keyword} ({meaning}); took {settings_of(Readout())[name]}")
        references = None if references is None else references != 0
        readout = make_readout(settings, str(path), places=planes.pop("PLACE", None), references=references)
        if (odd_even := value(header, "ODDEVEN")) not in (None, False, True):
            raise UprampError(f"ODDEVEN in {path} must be T or F, not {odd_even!r}")
        if (promised := as_number(value(hdus[0].header, "NEXTEND")) or 0) >= len(hdus):
            raise UprampError(f"{path} is cut short: it has {len(hdus) - 1} of {promised:g} planes (NEXTEND)")
        return cls(
            planes=planes,
            response=response,
            readout=readout,
            odd_even=odd_even,
            header=header,
            name=str(path),
        )

    def write(self, path: PathLike, *, force: bool = False) -> None:
        primary = fits.PrimaryHDU(header=self.header.copy())
        primary.header["UPRCAL"] = (self.version, "upramp calibration format version")
        for name, own in stated(self.header).items():
            if own != settings_of(self.readout)[name]:
                del primary.header[CARDS[name].keyword]
        primary.header.update(readout_cards(self.readout))
        primary.header.remove("ODDEVEN", ignore_missing=True)
        if self.odd_even is not None:
            primary.header["ODDEVEN"] = (bool(self.odd_even), ODD_EVEN)
        hdus = [primary]
        for name, plane in self.planes.items():
            hdus.append(fits.ImageHDU(plane.astype(np.uint8 if name in _MASKS else np.float32), name=name))
            hdus[-1].header["COMMENT"] = _EVERY_PLANE[name]
        for name, plane in self._readout_planes.items():
            hdus.append(fits.ImageHDU(plane.astype(np.uint8) if plane.dtype == bool else plane, name=name))
            hdus[-1].header["COMMENT"] = _OF_THE_READOUT[name][1]
        if self.response:
            hdus.append(self.response.hdu())
        # A missing plane is no error, so only this shows a file that was cut between two.
        primary.header["NEXTEND"] = (len(hdus) - 1, "planes in this file")
        write_hdus(hdus, path, force=force)

    @property
    def version(self) -> int:
        is_new = self.response or self.odd_even or unusual(self.readout) or self._readout_planes
        return 2 if is_new else 1

    @property
    def _readout_planes(self) -> dict[str, NDArray[Any]]:
        planes = {name: getattr(self.readout, own) for name, (own, _) in _OF_THE_READOUT.items()}
        return {name: plane for name, plane in planes.items() if plane is not None}

    @property
    def frame_shape(self) -> tuple[int, ...] | None:
        """None unless there are planes, and they agree."""
        shapes = {plane.shape[-2:] for plane in self.planes.values()}
        return shapes.pop() if [len(shape) for shape in shapes] == [2] else None

    @property
    def lanes(self) -> int:
        """The offsets that the core keeps for each detector, which is its OUTPUTS register."""
        return self.readout.outputs * (2 if self.odd_even and self.readout.has_references else 1)

    def check_fits(self, detectors: int, frame_shape: tuple[int, ...]) -> None:
        """Refuse maps that are not of such a focal plane. One of (y, x) serves every detector."""
        whole = (detectors, *frame_shape)
        for name, plane in self.planes.items():
            if plane.shape not in (frame_shape, (1, *frame_shape), whole):
                wanted = f"{frame_shape} or {whole}" if detectors > 1 else frame_shape
                raise UprampError(
                    f"{name} in {self.name} has shape {plane.shape}, but the frames need {wanted}"
                    + "; if they are a subarray, give its --corner" * bool(plane.size > np.prod(whole))
                )
        if self.response and (rows := len(self.response.values)) not in (1, detectors):
            raise UprampError(f"{HDU_NAME} in {self.name} is of {rows} detectors, and not of {detectors}")
        try:
            self.readout.check(frame_shape)
        except SettingError as error:
            raise UprampError(f"{self.name}: {error}") from None
        if self.lanes > self.readout.outputs and not self.readout.can_part_columns(frame_shape):
            raise UprampError(f"{self.name} has ODDEVEN = T, which needs strips of an even width")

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
        """Pixels that see light."""
        return self.readout.active(frame_shape)

    @cached_property
    def checksum(self) -> str:
        """Tells one calibration from another, however its file is named, stored or commented.

        It leaves out the cards of the order and ODDEVEN, since a cube may give those, and a result has them.
        """
        if self.file_checksum:
            return self.file_checksum
        border = self.readout.border
        total = zlib.crc32(
            " ".join(map(str, [*border[: 4 if len(set(border)) > 1 else 1], self.readout.outputs])).encode()
        )
        for plane in self._readout_planes.values():
            total = zlib.crc32(plane.astype("<i4", order="C").data, total)
        for name in sorted(self.planes):
            plane = self.planes[name] != 0 if name in _MASKS else self.planes[name]
            with np.errstate(over="ignore"):
                values = np.where(np.isnan(plane), -np.inf, plane).astype("<f4", order="C")
            total = zlib.crc32(values.data, zlib.crc32(name.encode(), total))
        if self.response:
            table = np.append(self.response.values, self.response.step).astype("<f4")
            total = zlib.crc32(table.data, total)
        return f"{total:08x}"

"""Reference files in FITS, of the kinds and with the conventions of the JWST and Roman pipelines."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from upramp_model import UprampError
from upramp_model.formats import Mask

from ...cube import Cube
from ...files.cards import as_number, quiet, value
from ...files.checksums import verify_checksums
from ...files.contents import FITS_MAGIC
from ...files.fits_file import read_image
from ...files.hdus import Hdu, read_hdus
from ...files.images import InMemory
from ...files.input import Files
from ...files.output import PathLike, expanded
from ...products.calibration.readout import CARDS

KINDS = {"SUPERBIAS": "SCI", "READNOISE": "SCI", "SATURATION": "SCI", "LINEARITY": "COEFFS", "MASK": "DQ"}
"""By REFTYPE: the extension that holds the values."""
_BITS = {
    "DO_NOT_USE": 0,
    "DEAD": 10,
    "TELEGRAPH": 15,
    "BAD_REF_PIXEL": 17,
    "NO_LIN_CORR": 20,
    "NO_SAT_CHECK": 21,
    "REFERENCE_PIXEL": 31,
}
"""The flags that are used, and their bits in a file with no DQ_DEF. Both pipelines agree on these."""
_OF_A_READOUT = (*(card.keyword for card in CARDS.values()), "NOUTPUTS")
_OF_A_SUBARRAY = ("SUBARRAY", "SUBSTRT1", "SUBSTRT2")
_COUNTS = ("", "DN", "ADU", "COUNT", "COUNTS")


@dataclass(frozen=True, kw_only=True, eq=False)
class ReferenceFile:
    path: Path
    kind: str
    header: fits.Header
    values: NDArray[Any]
    """(y, x), or (coefficients, y, x)."""
    flags: dict[str, Mask]
    """By the names in _BITS."""

    @property
    def name(self) -> str:
        return str(self.path)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape[-2:]

    def says(self, keyword: str) -> str:
        return str(value(self.header, keyword, "")).strip().upper()

    @property
    def roman(self) -> bool:
        return self.says("TELESCOP") == "ROMAN" or self.says("INSTRUME") == "WFI"

    @property
    def border(self) -> int | None:
        """Its width, if the flags show reference pixels all round the frame."""
        marked = self.flags["REFERENCE_PIXEL"]
        rows, columns = (np.atleast_1d(marked.all(axis=axis)) for axis in (1, 0))
        return min(int(lines.argmin()) for lines in (rows, rows[::-1], columns, columns[::-1])) or None

    def cut(self, frame: Cube) -> "ReferenceFile":
        """The part that lies under a cube's frames."""
        shape, name = frame.frame_shape, frame.name
        own, wanted = _corner(self.header), _corner(frame.header)
        if self.shape == shape and (own is None or wanted in (None, own)):
            return self
        if wanted is None:
            raise UprampError(
                f"{self.name} has frames of {self.shape}, but {name} {shape}, "
                "with no SUBSTRT1 and SUBSTRT2 to place it"
            )
        y, x = np.subtract(wanted, own or (1, 1)).tolist()
        if min(y, x) < 0 or y + shape[0] > self.shape[0] or x + shape[1] > self.shape[1]:
            raise UprampError(f"{self.name} does not cover the subarray of {name}")
        part = np.s_[..., y : y + shape[0], x : x + shape[1]]
        return replace(
            self, values=self.values[part], flags={key: flag[part] for key, flag in self.flags.items()}
        )


def _corner(header: fits.Header) -> tuple[int, int] | None:
    """A subarray's first row and column in the full frame, from 1."""
    y, x = (as_number(value(header, keyword)) for keyword in ("SUBSTRT2", "SUBSTRT1"))
    return None if y is None or x is None else (int(y), int(x))


def _bits(hdus: Sequence[Hdu]) -> dict[str, int]:
    """A file's DQ_DEF gives its flags bits of its own."""
    table = next((hdu for hdu in hdus if hdu.name == "DQ_DEF" and hdu.data_size), None)
    if table is None:
        return _BITS
    stored = table.file.read(table.start, table.offset - table.start + table.data_size)
    try:
        with quiet():
            rows = fits.BinTableHDU.fromstring(bytes(stored)).data
            names = [str(name).strip().upper() for name in rows["NAME"]]
            bits = {name: int(bit) for name, bit in zip(names, rows["BIT"], strict=True)}
    except (KeyError, TypeError, ValueError, AttributeError, fits.VerifyError) as error:
        raise table.damaged("DQ_DEF is not a table with the columns BIT and NAME") from error
    if not all(0 <= bit < 64 for bit in bits.values()):
        raise table.damaged("DQ_DEF has a BIT that no DQ can hold")
    return bits


def _kind_and_path(source: PathLike) -> tuple[str | None, Path]:
    kind, equals, rest = os.fspath(source).partition("=")
    if equals and kind.upper() in KINDS and not expanded(source).exists():
        return kind.upper(), expanded(rest)
    return None, expanded(source)


def read_reference(source: PathLike) -> ReferenceFile:
    """`source` may begin with its kind, as in `mask=bad.fits`."""
    given, path = _kind_and_path(source)
    with Files() as files:
        if (file := files.open(path)).magic != FITS_MAGIC:
            raise UprampError(f"{path} is not a FITS file; copy the arrays of an ASDF file into one")
        hdus = read_hdus(file)
        verify_checksums(hdus)
        header, images = hdus[0].header, {hdu.name: hdu for hdu in hdus[::-1] if len(hdu.image_shape) > 1}
        stated = str(value(header, "REFTYPE", "")).strip().upper()
        if given and stated in KINDS and stated != given:
            raise UprampError(f"{path} was given as {given}, but has REFTYPE = {stated}")
        if (kind := given or stated or "LINEARITY" * ("COEFFS" in images)) not in KINDS:
            fault = (
                f"has REFTYPE = {stated}" if stated else f"has no REFTYPE; name its kind, as in mask={path}"
            )
            raise UprampError(f"{path} {fault}. The kinds that can be used are {', '.join(KINDS).lower()}")
        unnamed = next((images[name] for name in ("DATA", "", "PRIMARY") if name in images), None)
        if (hdu := images.get(KINDS[kind], unnamed)) is None:
            raise UprampError(f"{path} has no image called {KINDS[kind]}, which a {kind} file needs")
        values = read_image(hdu)
        if values.ndim != 2 + (kind == "LINEARITY") or (kind == "LINEARITY" and len(values) < 2):
            raise UprampError(
                f"{path} has values of shape {values.shape}, which are not those of a {kind} file"
            )
        unit = str(value(hdu.header, "BUNIT", value(header, "BUNIT", ""))).strip()
        if kind != "MASK" and unit.upper() not in _COUNTS:
            raise UprampError(f"{path} has BUNIT = {unit}, but a {kind} file must be in DN")
        quality = values if kind == "MASK" else read_image(images["DQ"]) if "DQ" in images else None
        bits = _bits(hdus)
    if quality is None:
        quality = np.zeros(values.shape[-2:], np.uint8)
    if quality.shape != values.shape[-2:]:
        raise UprampError(f"{path} has a DQ of shape {quality.shape}, but values of {values.shape}")
    quality = np.nan_to_num(quality, nan=1).astype(np.int64)
    flags = {name: (quality >> bits.get(name, 0) & (name in bits)).astype(bool) for name in _BITS}
    return ReferenceFile(path=path, kind=kind, header=header, values=values, flags=flags)


def by_detector(files: Sequence[ReferenceFile], detectors: int) -> list[dict[str, ReferenceFile]]:
    """The second file of a kind is of the second detector, and so on. `detectors` is 0 if it is not known."""
    kinds = {kind: own for kind in KINDS if (own := [file for file in files if file.kind == kind])}
    count = detectors or max(map(len, kinds.values()))
    for kind, own in kinds.items():
        if len(own) != count:
            raise UprampError(f"{count} detector(s) need one {kind} file each, but {len(own)} were given")
    groups = [{kind: own[n] for kind, own in kinds.items()} for n in range(count)]
    for group in groups:
        if (
            len(names := {file.says("DETECTOR"): file for file in group.values() if file.says("DETECTOR")})
            > 1
        ):
            which = ", but ".join(f"{name} in {file.name}" for name, file in names.items())
            raise UprampError(f"DETECTOR is {which}; give each kind of file in the same order of detectors")
    return groups


def frame_of(cubes: Sequence[Cube], references: Sequence[Mapping[str, ReferenceFile]]) -> Cube:
    """The first cube. With none, an empty one of the smallest file's size, with the cards of its detector."""
    if cubes:
        return cubes[0]
    files = sorted(references[0].values(), key=lambda file: file.flags["DEAD"].size)
    header = fits.Header()
    for file in files:
        wanted = (*_OF_A_READOUT, *_OF_A_SUBARRAY * (file.shape == files[0].shape))
        header.update(
            {key: value(file.header, key) for key in wanted if key not in header and file.says(key)}
        )
    blank = InMemory(np.broadcast_to(np.uint16(0), (2, *files[0].shape)))
    return Cube(blank, name=files[0].name, headers=[header])

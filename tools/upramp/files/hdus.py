"""The headers of a FITS file and where their data lie, checked against the file's size."""

import logging
import math
import re
from dataclasses import dataclass

from astropy.io import fits

from upramp_model import UprampError

from .cards import as_number, quiet, value
from .contents import CARD
from .plain_file import File

log = logging.getLogger(__name__)

BLOCK = 2880
MOST_HEADER_BLOCKS = 2000
_MOST_HDUS = 100_000
_MOST_AXES = 32
_PRINTABLE = bytes(code if 32 <= code < 127 else ord("?" if code > 127 else " ") for code in range(256))
_TO_END_CARD = re.compile(r"((?:.{80})*?)END(?: {5}| *$)")
_TYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}


@dataclass(frozen=True, eq=False)
class Hdu:
    file: File
    index: int
    header: fits.Header
    start: int
    """Of the header."""
    offset: int
    """Of the data."""

    @property
    def name(self) -> str:
        name = str(value(self.header, "EXTNAME", "")).strip().upper()
        return "" if name == "COMPRESSED_IMAGE" else name

    def damaged(self, fault: str) -> UprampError:
        return UprampError(f"{self.file.name} is damaged: in HDU {self.index}, {fault}")

    def number(self, keyword: str, default: float | None = None) -> float:
        """The value of a keyword without which the data cannot be read."""
        found = value(self.header, keyword, default)
        if (number := as_number(found)) is None:
            raise self.damaged(f"{keyword} is {'missing' if found is None else repr(found)}")
        return number

    def count(self, keyword: str, default: int | None = None, *, least: int = 0) -> int:
        number = self.number(keyword, default)
        if number < least or not number.is_integer():
            raise self.damaged(f"{keyword} is {number:g}")
        return int(number)

    def shape(self, prefix: str = "") -> tuple[int, ...]:
        """In C order. `prefix` is Z for the image inside a tile-compressed table."""
        axes = self.count(f"{prefix}NAXIS")
        if axes > _MOST_AXES:
            raise self.damaged(f"{prefix}NAXIS is {axes}")
        return tuple(self.count(f"{prefix}NAXIS{axis}") for axis in range(axes, 0, -1))

    @property
    def tiled(self) -> bool:
        return value(self.header, "ZIMAGE") is True

    @property
    def image_shape(self) -> tuple[int, ...]:
        """Empty unless the HDU holds an image."""
        kind = str(value(self.header, "XTENSION", "")).strip().upper()
        if self.tiled:
            return self.shape("Z")
        return self.shape() if self.index == 0 or kind in ("IMAGE", "IUEIMAGE") else ()

    def type(self, prefix: str = "") -> str:
        bits = self.number(f"{prefix}BITPIX")
        if bits not in _TYPES:
            raise self.damaged(f"{prefix}BITPIX is {bits:g}")
        return _TYPES[int(bits)]

    @property
    def data_size(self) -> int:
        """Bytes, without padding."""
        if not (shape := self.shape()):
            return 0
        width = int(self.type()[-1])
        if value(self.header, "GROUPS") is True and shape[-1] == 0:
            shape = shape[:-1]
        elif self.index == 0:
            return width * math.prod(shape)
        return width * max(self.count("GCOUNT", 1), 1) * (self.count("PCOUNT", 0) + math.prod(shape))


def padded(size: int) -> int:
    return -(-size // BLOCK) * BLOCK


def read_hdus(file: File) -> list[Hdu]:
    hdus: list[Hdu] = []
    offset = 0
    while offset < file.size:
        start = file.read(offset, min(BLOCK, file.size - offset))
        if hdus and not b"XTENSION".startswith(start[:8].upper()):
            if b"BITPIX  =" in start or b"NAXIS   =" in start:
                raise hdus[-1].damaged("the data do not end at the start of an extension")
            if start.strip(b"\0 \r\n"):
                log.warning(f"{file.name}: the last {file.size - offset} bytes are not FITS and were ignored")
            break
        hdus.append(read_hdu(file, offset, len(hdus)))
        offset = hdus[-1].offset
        if size := hdus[-1].data_size:
            file.require(offset + size)
        if len(hdus) > 1 and offset + size < file.size < offset + padded(size):
            log.warning(f"{file.name} may be cut short: it ends part way through the padding of an HDU")
        offset += padded(size)
    return hdus


def ends_header(block: bytes) -> bool:
    return bool(_TO_END_CARD.match(block.translate(_PRINTABLE).decode()))


def read_hdu(file: File, offset: int, index: int) -> Hdu:
    """The one whose header starts at `offset`."""
    if index >= _MOST_HDUS:
        raise UprampError(f"{file.name} has more than {_MOST_HDUS} HDUs")
    text = ""
    for start in range(offset, min(file.size, offset + MOST_HEADER_BLOCKS * BLOCK), BLOCK):
        block = file.read(start, min(BLOCK, file.size - start)).translate(_PRINTABLE).decode()
        if last := _TO_END_CARD.match(block):
            text += last[1]
            break
        text += block
    else:
        raise UprampError(f"{file.name} is cut short or damaged: the header of HDU {index} has no END")
    keywords = [text[at : at + 8].rstrip() for at in range(0, len(text), CARD)]
    # A header that has lost its END runs on into the next one.
    if "XTENSION" in keywords[BLOCK // CARD :: BLOCK // CARD] and keywords.count("BITPIX") > 1:
        raise UprampError(f"{file.name} is damaged: the header of HDU {index} has no END")
    with quiet():
        return Hdu(file, index, fits.Header.fromstring(text), offset, start + BLOCK)

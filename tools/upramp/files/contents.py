"""What a file holds, told from its first bytes and never from its name."""

import bz2
import enum
import gzip
import lzma
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

FITS_MAGIC = b"SIMPLE"
NPY_MAGIC = b"\x93NUMPY"
MAGIC_SIZE = 6
PACKET_MARKER = b"UPRT"
PRIMARY_SIZE = 6
"""Bytes in a space packet's primary header, which the marker follows."""
CARD = 80
"""Bytes in a FITS header card."""
UNZIP_ERRORS = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError)

Opener = Callable[[Path], Any]

_INFLATERS: dict[bytes, Opener] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_PICTURES = (b"\x89PNG", b"\xff\xd8\xff", b"%PDF")
_MOST_CARDS = 72_000


class Contents(enum.Enum):
    TEXT = "text"
    PICTURE = "a picture"
    RESULT = "a result"
    CALIBRATION = "a measured calibration"
    TRUE_CALIBRATION = "a simulated calibration"
    OTHER_CALIBRATION = "a calibration"
    BAD_PIXELS = "a bad-pixel map"
    SIMULATION = "a simulated cube"
    PACKETS = "telemetry packets"
    DATA = "detector data"
    """Any FITS or .npy file that upramp did not write."""
    BINARY = "binary data"


_OUR_CARDS = {
    b"UPRFMT  =": Contents.RESULT,
    b"UPRCAL  =": Contents.OTHER_CALIBRATION,
    b"BIT0    = 'HOT ": Contents.BAD_PIXELS,
    b"UPRSIM  =": Contents.SIMULATION,
}
"""The first wins, since a product carries the cards of the cube that it was made from."""
_CALIBRATIONS = {
    b"ORIGIN  = 'upramp calibrate'": Contents.CALIBRATION,
    b"ORIGIN  = 'upramp simulate'": Contents.TRUE_CALIBRATION,
}
_UNSIGNED_TRUTH = b"SIMPLE BITPIX NAXIS EXTEND UPRCAL BORDER OUTPUTS NEXTEND"
"""All the keywords of a simulated calibration that was written without an ORIGIN."""
PRODUCTS = (Contents.RESULT, *_CALIBRATIONS.values(), Contents.OTHER_CALIBRATION, Contents.BAD_PIXELS)
"""Images that are made from reads, and are never reads themselves."""


def magic_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(MAGIC_SIZE)


def inflater(magic: bytes) -> Opener | None:
    return next((inflate for start, inflate in _INFLATERS.items() if magic.startswith(start)), None)


def contents_of(path: Path) -> Contents:
    """Of a regular file, compressed or not. An empty one is TEXT, and one that cannot be read BINARY."""
    try:
        inflate = inflater(magic_of(path))
        with inflate(path) if inflate else path.open("rb") as file:
            start = file.read(CARD)
            if start.startswith(FITS_MAGIC):
                return _fits_contents(start, file)
            start += file.read(4096)
    except UNZIP_ERRORS:
        return Contents.BINARY
    if start.startswith(NPY_MAGIC):
        return Contents.DATA
    if start.startswith(PACKET_MARKER, PRIMARY_SIZE):
        return Contents.PACKETS
    if start.startswith(_PICTURES):
        return Contents.PICTURE
    controls = set(start) & set(range(32)) - set(b"\t\n\f\r\x1b")
    return Contents.BINARY if inflate or controls else Contents.TEXT


def _fits_contents(first: bytes, file: Any) -> Contents:
    cards = [first]
    while len(cards) < _MOST_CARDS and (card := file.read(CARD)) and not card.startswith(b"END     "):
        cards.append(card)

    def first_of(kinds: dict[bytes, Contents], default: Contents) -> Contents:
        found = (kind for start, kind in kinds.items() if any(card.startswith(start) for card in cards))
        return next(found, default)

    if (contents := first_of(_OUR_CARDS, Contents.DATA)) is not Contents.OTHER_CALIBRATION:
        return contents
    keywords = b" ".join(card[:8].strip() for card in cards)
    if keywords == _UNSIGNED_TRUTH and any(b"/ upramp calibration format" in card for card in cards):
        return Contents.TRUE_CALIBRATION
    return first_of(_CALIBRATIONS, contents)

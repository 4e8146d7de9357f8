"""The FITS checksums: ones' complement sums of 32-bit words.

They are written here and not by astropy, which cannot sum a streamed HDU, and dates its cards.
"""

import logging
import string
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from .cards import as_number, value
from .contents import CARD
from .hdus import Hdu, padded, read_hdus
from .plain_file import File

log = logging.getLogger(__name__)

_MODULUS = (1 << 32) - 1
_CHUNK = 1 << 18
_BLANK = "0" * 16
_COMMENTS = {"CHECKSUM": "of the whole HDU", "DATASUM": "of the data"}


def reserve_checksums(hdu: Any) -> Any:
    """Gives an astropy HDU the cards that `fill_checksums` completes, and returns it."""
    for keyword in _COMMENTS:
        hdu.header.remove(keyword, ignore_missing=True, remove_all=True)
        hdu.header[keyword] = _BLANK
    return hdu


def fill_checksums(path: Path) -> None:
    """In place, for a file whose HDUs all have the cards."""
    file = File.at(path, str(path))
    with path.open("r+b", buffering=0) as opened:

        def put(hdu: Hdu, keyword: str, text: str) -> None:
            header = file.read(hdu.start, hdu.offset - hdu.start)
            start = f"{keyword:8}=".encode()
            opened.seek(
                hdu.start + next(n for n in range(0, len(header), CARD) if header.startswith(start, n))
            )
            opened.write(fits.Card(keyword, text, _COMMENTS[keyword]).image.encode())

        for hdu in read_hdus(file):
            data = _sum(file, hdu.offset, hdu.offset + padded(hdu.data_size))
            put(hdu, "DATASUM", str(data))
            put(hdu, "CHECKSUM", _BLANK)
            put(hdu, "CHECKSUM", _spelt(-(data + _sum(file, hdu.start, hdu.offset)) % _MODULUS))


def _spelt(number: int) -> str:
    """Letters and digits that add `number` to a header's sum, when they take the place of 16 zeros."""
    columns = []
    for byte in number.to_bytes(4):
        codes = [ord("0") + byte // 4] * 4
        codes[0] += byte % 4
        for n in (0, 2):
            while chr(codes[n]) in string.punctuation or chr(codes[n + 1]) in string.punctuation:
                codes[n], codes[n + 1] = codes[n] + 1, codes[n + 1] - 1
        columns.append(codes)
    text = "".join(chr(code) for word in zip(*columns, strict=True) for code in word)
    # A card's value starts in the last byte of a word.
    return text[-1] + text[:-1]


def verify_checksums(hdus: Iterable[Hdu]) -> None:
    """One notice for all that fail. It is no refusal, since editors often leave a stale checksum."""
    faults = [(hdu, fault) for hdu in dict.fromkeys(hdus) if (fault := _fault(hdu))]
    if faults:
        hdu, fault = faults[0]
        more = f"; {len(faults) - 1} more HDUs fail too" if len(faults) > 1 else ""
        name = f" ({hdu.name})" * bool(hdu.name)
        log.warning(
            f"{hdu.file.name}: HDU {hdu.index}{name} fails its checksum {fault}{more}. If you edited the "
            "file, save it with astropy's writeto(..., checksum=True); if not, it is damaged, so use "
            "another copy"
        )


def _fault(hdu: Hdu) -> str | None:
    datasum = as_number(value(hdu.header, "DATASUM"))
    has_checksum = bool(str(value(hdu.header, "CHECKSUM", "")).strip())
    if datasum is None and not has_checksum:
        return None
    data = _sum(hdu.file, hdu.offset, hdu.offset + padded(hdu.data_size))
    if datasum is not None and (data - datasum) % _MODULUS:
        return "(DATASUM): the data have changed"
    if has_checksum and (data + _sum(hdu.file, hdu.start, hdu.offset)) % _MODULUS:
        return f"(CHECKSUM): {'the header or the data have' if datasum is None else 'the header has'} changed"
    return None


def _sum(file: File, start: int, end: int) -> int:
    """Padding that is missing counts as zeros. Only words that are all 0 sum to 0."""
    end, total = min(end, file.size), 0
    for at in range(start, end, _CHUNK):
        data = file.read(at, min(_CHUNK, end - at))
        total += int(np.frombuffer(data + bytes(-len(data) % 4), ">u4").sum(dtype=np.uint64))
    return total and (total - 1) % _MODULUS + 1

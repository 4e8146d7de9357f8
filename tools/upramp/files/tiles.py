"""Tile-compressed images.

astropy loads a whole table to decompress any part of it, so it is handed a table of one plane's tiles.
"""

import io
import math
import re

import numpy as np
from astropy.io import fits

from upramp_model import UprampError
from upramp_model.parameters import PIXEL_COUNT

from .cards import quiet, value
from .hdus import Hdu, padded
from .images import Frame

_WIDTHS = {"L": 1, "B": 1, "A": 1, "I": 2, "J": 4, "K": 8, "E": 4, "D": 8, "P": 8, "Q": 16}
_NEEDED = re.compile(r"TFIELDS|T(TYPE|FORM)\d+|Z(IMAGE|CMPTYPE|BITPIX|QUANTIZ|SCALE|ZERO|(NAME|VAL)\d+)")
_DITHER_PERIOD = 10_000
_MOST_TILE_SAMPLES = 8 * PIXEL_COUNT.max


class Tiled:
    """The stored values, before BZERO and BSCALE."""

    def __init__(self, hdu: Hdu) -> None:
        self._hdu = hdu
        self.shape = hdu.shape("Z")
        self.dtype = np.dtype(hdu.type("Z")).newbyteorder("=")
        self._tile = [
            min(hdu.count(f"ZTILE{axis}", length if axis == 1 else 1, least=1), length)
            for axis, length in zip(range(len(self.shape), 0, -1), self.shape, strict=True)
        ]
        self._grid = [-(-length // side) for length, side in zip(self.shape, self._tile, strict=True)]
        if hdu.shape()[:-1] != (math.prod(self._grid),):
            raise hdu.damaged(f"the table does not hold the tiles of an image of shape {self.shape}")
        if math.prod(self._tile) > _MOST_TILE_SAMPLES:
            raise UprampError(f"{hdu.file.name} has tiles of more than {_MOST_TILE_SAMPLES} samples")

    def plane(self, index: int) -> Frame:
        place = np.unravel_index(index, self.shape[:-2]) if self.shape[:-2] else ()
        layer, shape, inside = 0, list(self.shape), []
        for axis, position in enumerate(map(int, place)):
            side = self._tile[axis]
            layer = layer * self._grid[axis] + position // side
            shape[axis] = min(side, shape[axis] - position // side * side)
            inside.append(position % side)
        count = math.prod(self._grid[-2:])
        rows, heap = self._table(layer * count, count)
        try:
            with quiet():
                text = fits.PrimaryHDU().header.tostring() + self._header(
                    shape, layer * count, count, len(heap)
                )
                data = (rows + heap).ljust(padded(len(rows) + len(heap)), b"\0")
                with fits.open(io.BytesIO(text.encode() + data)) as hdus:
                    return np.array(hdus[1].section[(*inside, slice(None), slice(None))], self.dtype)
        except Exception as error:  # Each codec has errors of its own.
            raise self._hdu.damaged("the tiles cannot be decompressed") from error

    def _table(self, first: int, count: int) -> tuple[bytes, bytes]:
        """`count` rows from `first` on, and the part of the heap that they point into."""
        hdu = self._hdu
        length, width = hdu.shape()
        rows = np.frombuffer(hdu.file.read(hdu.offset + first * width, count * width), np.uint8)
        rows = rows.reshape(count, width).copy()
        pointers = [
            (rows[:, at : at + size].view(f">u{size // 2}"), item) for at, size, item in self._pointers()
        ]
        spans = [(at, at + n * item) for column, item in pointers for n, at in column.tolist() if n]
        start, end = min((span[0] for span in spans), default=0), max((span[1] for span in spans), default=0)
        heap = hdu.count("THEAP", length * width)
        if heap + end > hdu.data_size:
            raise hdu.damaged("a tile lies outside the table")
        for column, _ in pointers:
            column[:, 1] = np.where(column[:, 0], column[:, 1] - start, 0)
        return rows.tobytes(), hdu.file.read(hdu.offset + heap + start, end - start)

    def _pointers(self) -> list[tuple[int, int, int]]:
        """For each column that points into the heap: its place in a row, its size, and an item's size."""
        hdu, pointers, at = self._hdu, [], 0
        for column in range(1, hdu.count("TFIELDS") + 1):
            text = str(value(hdu.header, f"TFORM{column}", "")).strip()
            if not (form := re.match(r"1?([PQ])([BIJKED])|([0-9]*)([LBAIJKED])", text)):
                raise hdu.damaged(f"TFORM{column} is {text!r}")
            if form[1]:
                pointers.append((at, _WIDTHS[form[1]], _WIDTHS[form[2]]))
            at += int(form[3] or 1) * _WIDTHS[form[1] or form[4]]
        if at != hdu.shape()[-1]:
            raise hdu.damaged("the columns do not fill a row")
        return pointers

    def _header(self, shape: list[int], first: int, count: int, heap: int) -> str:
        whole = self._hdu.header
        header = fits.BinTableHDU().header
        header.update(NAXIS1=self._hdu.shape()[-1], NAXIS2=count, PCOUNT=heap, ZNAXIS=len(shape))
        header.update({key: value(whole, key) for key in whole if _NEEDED.fullmatch(key)})
        for axis, (length, side) in enumerate(zip(shape[::-1], self._tile[::-1], strict=True), 1):
            header.update({f"ZNAXIS{axis}": length, f"ZTILE{axis}": min(side, length)})
        if self.dtype.kind == "f":
            # The dither of a tile follows from its row in the whole table.
            header["ZDITHER0"] = (self._hdu.count("ZDITHER0", 0) + first - 1) % _DITHER_PERIOD + 1
            if "ZBLANK" in whole:
                header["ZBLANK"] = value(whole, "ZBLANK")
        return header.tostring()

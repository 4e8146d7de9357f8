"""Arrays that hand out one 2-D plane at a time, wherever they are kept."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .plain_file import File

Frame = NDArray[Any]

_CHUNK = 1 << 22
"""Bytes read at once where a plane has to be picked out of a whole file."""


class Image(Protocol):
    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype:
        """Of the planes, which are native-endian."""

    def plane(self, index: int) -> Frame:
        """The last two axes, at `index` counted through all others in C order."""


def is_plane(image: Image) -> bool:
    return math.prod(image.shape[:-2]) == 1


class InMemory:
    """The caller's own array, or anything that slices like one. Masked samples become NaN."""

    def __init__(self, array: Any) -> None:
        self._array = array
        self.shape = tuple(array.shape)
        self.dtype = np.dtype(array.dtype).newbyteorder("=")
        if np.ma.is_masked(array) and self.dtype.kind in "ui":
            self.dtype = np.dtype(float)

    def plane(self, index: int) -> Frame:
        plane = self._array[tuple(map(int, np.unravel_index(index, self.shape[:-2])))]
        if np.ma.is_masked(plane):
            return plane.astype(self.dtype).filled(np.nan)
        return np.array(plane, self.dtype, order="C")


@dataclass(frozen=True)
class Stored:
    """Uncompressed samples in a file, in C order."""

    file: File
    offset: int
    shape: tuple[int, ...]
    stored: np.dtype

    @property
    def dtype(self) -> np.dtype:
        return self.stored.newbyteorder("=")

    @property
    def end(self) -> int:
        return self.offset + math.prod(self.shape) * self.stored.itemsize

    def _read(self, start: int, count: int) -> Frame:
        size = self.stored.itemsize
        return np.frombuffer(self.file.read(self.offset + start * size, count * size), self.stored)

    def plane(self, index: int) -> Frame:
        pixels = math.prod(self.shape[-2:])
        return self._read(index * pixels, pixels).astype(self.dtype).reshape(self.shape[-2:])


class StoredTransposed(Stored):
    """Fortran order: each pixel's samples lie together, so a plane takes a pass over the file."""

    def plane(self, index: int) -> Frame:
        outer, (rows, columns) = self.shape[:-2], self.shape[-2:]
        depth, pixels = math.prod(outer), rows * columns
        place = int(np.ravel_multi_index(np.unravel_index(index, outer), outer, order="F"))
        plane = np.empty(pixels, self.dtype)
        step = max(_CHUNK // (depth * self.stored.itemsize), 1)
        for start in range(0, pixels, step):
            count = min(step, pixels - start)
            plane[start : start + count] = self._read(start * depth + place, (count - 1) * depth + 1)[::depth]
        return np.ascontiguousarray(plane.reshape(columns, rows).T)


class Stack:
    """Images of one plane each, as the reads of ramps that are equally long."""

    def __init__(self, ramps: Sequence[Sequence[Image]]) -> None:
        images = self._images = [image for ramp in ramps for image in ramp]
        outer = (len(ramps),) if len(ramps) > 1 else ()
        self.shape = (*outer, len(ramps[0]), *images[0].shape[-2:])
        self.dtype = np.result_type(*{image.dtype for image in images})

    def plane(self, index: int) -> Frame:
        return self._images[index].plane(0).astype(self.dtype, copy=False)

"""Arrays of unsigned integers as CCSDS 121 bit streams, each after its length."""

import struct
from collections.abc import Iterable, Sequence

import numpy as np
from imagecodecs import AEC, AecError, aec_decode, aec_encode

from upramp_model.formats import Integers

BLOCK = 16
"""Samples."""
REFERENCE_INTERVAL = 128
"""Blocks."""

_LENGTH = struct.Struct(">H")


def _options(dtype: np.dtype) -> dict:
    return {
        "bitspersample": 8 * dtype.itemsize,
        "blocksize": BLOCK,
        "rsi": REFERENCE_INTERVAL,
        "flags": AEC.FLAG.DATA_PREPROCESS,
    }


def encode(arrays: Iterable[Integers]) -> bytes:
    payload = b""
    for array in arrays:
        # Noise grows by a few bits a block, and the last block is filled up.
        room = 2 * array.itemsize * (array.size + BLOCK)
        stream = aec_encode(array.tobytes(), out=room, **_options(array.dtype))
        payload += _LENGTH.pack(len(stream)) + stream
    return payload


def decode(payload: bytes, dtypes: Sequence[np.dtype], count: int) -> list[Integers]:
    """One array of `count` samples for each type. Raises ValueError if they are not all there."""
    arrays, at = [], 0
    for dtype in dtypes:
        # A final run of zero blocks stands for the rest of its segment, so more may come out than went in.
        room = dtype.itemsize * (count + BLOCK * REFERENCE_INTERVAL)
        try:
            (length,) = _LENGTH.unpack_from(payload, at)
            at += _LENGTH.size + length
            samples = aec_decode(payload[at - length : at], out=room, **_options(dtype))
        except (AecError, struct.error) as error:
            raise ValueError("a damaged bit stream") from error
        arrays.append(np.frombuffer(samples, dtype, count))
    if at != len(payload):
        raise ValueError("the bit streams do not fill the packet")
    return arrays

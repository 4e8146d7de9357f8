"""What flight software loads, as images: runs of 32-bit words that say what they are and check themselves.

docs/integrating/configure.md defines them. Each is written as a binary file and as the same words in C.
"""

import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

FORMAT_VERSION = 1

_WORDS_A_LINE = 8
_LINES_AT_ONCE = 1 << 13


class ImagePart(NamedTuple):
    comment: str
    words: ArrayLike


class LoadImage:
    def __init__(self, magic: bytes, parts: Sequence[ImagePart]) -> None:
        body = [(comment, np.asarray(words, "<u4")) for comment, words in parts]
        self.size = 4 + sum(words.size for _, words in body)
        start = np.array([int.from_bytes(magic, "little"), FORMAT_VERSION, self.size], "<u4")
        self._parts = [(f'"{magic.decode()}", format version, words in all', start), *body]
        self.checksum = 0
        for _, words in self._parts:
            self.checksum = zlib.crc32(words.data, self.checksum)
        self._parts.append(("CRC-32 of all before it", np.array([self.checksum], "<u4")))

    def write(self, folder: Path, name: str, title: str) -> list[str]:
        """Returns the names of its two files."""
        with (folder / f"{name}.bin").open("wb") as file:
            file.writelines(words.data for _, words in self._parts)
        with (folder / f"{name}.h").open("w", encoding="ascii") as file:
            guard = f"{name.upper()}_H"
            file.write(f"/* {title} Written by upramp. */\n#ifndef {guard}\n#define {guard}\n\n")
            file.write(f"#include <stdint.h>\n\nstatic const uint32_t {name}[{self.size}] = {{\n")
            for comment, words in self._parts:
                file.write(f"    /* {comment} */\n")
                file.writelines(_lines(words))
            file.write("};\n\n#endif\n")
        return [f"{name}.h", f"{name}.bin"]


def _lines(words: NDArray[np.uint32]) -> Iterator[str]:
    step = _WORDS_A_LINE * _LINES_AT_ONCE
    for start in range(0, words.size, step):
        text = "0x" + words[start : start + step].byteswap().data.hex(" ", 4).replace(" ", "u, 0x") + "u, "
        width = _WORDS_A_LINE * len("0x00000000u, ")
        yield "".join(f"    {text[at : at + width].rstrip()}\n" for at in range(0, len(text), width))

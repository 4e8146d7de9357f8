"""What flight software loads, as images: runs of 32-bit words that say what they are and check themselves.

docs/integrating/configure.md defines them. Each is written as a binary file and as the same words in C.
"""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

FORMAT_VERSION = 1

_WORDS_A_LINE = 8
_LINES_AT_ONCE = 1 << 13


class Section(NamedTuple):
    comment: str
    words: ArrayLike


class LoadImage:
    def __init__(self, magic: bytes, parts: Sequence[Section]) -> None:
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
        lines = (line for comment, words in self._parts for line in _lines(comment, words))
        array = chain([f"static const uint32_t {name}[{self.size}] = {{\n"], lines, ["};\n"])
        binary = (words.data for _, words in self._parts)
        return write_pair(folder, name, f"{title} Written by upramp.", array, binary)


def write_pair(
    folder: Path, name: str, comment: str, code: Iterable[str], binary: Iterable[bytes | memoryview]
) -> list[str]:
    """A C header around `code`, and a binary file. Returns their names."""
    with (folder / f"{name}.bin").open("wb") as file:
        file.writelines(binary)
    with (folder / f"{name}.h").open("w", encoding="ascii") as file:
        guard = f"{name.upper()}_H"
        file.write(f"/* {comment} */\n#ifndef {guard}\n#define {guard}\n\n#include <stdint.h>\n\n")
        file.writelines(code)
        file.write("\n#endif\n")
    return [f"{name}.h", f"{name}.bin"]


def _lines(comment: str, words: NDArray[np.uint32]) -> Iterator[str]:
    yield f"    /* {comment} */\n"
    step = _WORDS_A_LINE * _LINES_AT_ONCE
    for start in range(0, words.size, step):
        text = "0x" + words[start : start + step].byteswap().data.hex(" ", 4).replace(" ", "u, 0x") + "u, "
        width = _WORDS_A_LINE * len("0x00000000u, ")
        yield "".join(f"    {text[at : at + width].rstrip()}\n" for at in range(0, len(text), width))

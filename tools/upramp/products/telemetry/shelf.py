"""Names for the results of a downlink, in a folder that may hold those of others."""

import logging
import zlib
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from upramp_model import Flag, UprampError

from ...files.contents import Contents, contents_of
from ...files.descriptive import standard_cards
from ..result import WINDOW_PARTS, Result

log = logging.getLogger(__name__)

_LEAST_DIGITS = 4
_NOT_SENT = ("UPRFMT", "LOSTPIX", "LOSTWIN")


class Shelf:
    """Names are a stem and a number. Unless forced, a result replaces only one of which it holds all."""

    def __init__(self, folder: Path, stem: str, results: int, *, force: bool) -> None:
        self._folder, self._stem, self._force = folder, stem, force
        self._digits = max(len(str(results)), _LEAST_DIGITS)
        self._given: set[Path] = set()
        self._sums: dict[Path, int] = {}
        """Of the slopes in each whole result that was opened, so that none is opened for every new one."""
        self._moved: list[Path] = []

    def place(self, result: Result, number: int) -> tuple[Path, Result]:
        """The file that holds this result already, or else the first free one from `number` on.

        With it comes what to write there, which keeps all that an earlier copy had from its calibration.
        """
        path = usual = self._path(number)
        if not self._force:
            path, old = self._earlier_copy(result, usual) or (self._free(number), None)
            result = _with_knowledge_of(old, result) if old else result
        if path != usual and not _holds_a_result(path):
            self._moved.append(path)
        self._given.add(path)
        return path, result

    def warn_of_new_names(self) -> None:
        if self._moved:
            log.warning(
                f"{self._folder} holds other results named {self._stem}, which were kept; "
                f"the new ones are numbered from {self._moved[0].name}"
            )

    def _path(self, number: int) -> Path:
        return self._folder / f"{self._stem}-{number:0{self._digits}}.fits"

    def _free(self, number: int) -> Path:
        paths = map(self._path, count(number))
        return next(path for path in paths if path not in self._given and not _holds_a_result(path))

    def _earlier_copy(self, result: Result, usual: Path) -> tuple[Path, Result] | None:
        own = zlib.crc32(result.slope_raw.tobytes())
        others = sorted(self._folder.iterdir()) if self._folder.is_dir() else []
        for path in (usual, *others):
            stem, _, number = path.name.removesuffix(".fits").rpartition("-")
            named = stem == self._stem and number.isdecimal() and path.suffix == ".fits"
            if not named or path in self._given or self._sums.get(path, own) != own:
                continue
            if (old := _read(path)) is None:
                continue
            if _covers(result, old):
                return path, old
            if "LOSTPIX" not in old.header:
                self._sums[path] = zlib.crc32(old.slope_raw.tobytes())
        return None


def _holds_a_result(path: Path) -> bool:
    return path.is_file() and contents_of(path) is Contents.RESULT


def _read(path: Path) -> Result | None:
    try:
        return Result.read(path) if _holds_a_result(path) else None
    except UprampError:
        return None


def _with_knowledge_of(old: Result, new: Result) -> Result:
    """`new`, with those errors and doubts of `old` that its planes and header alone do not give."""
    bare = replace(old, known_err=None, known_suspect=None)
    if new.known_err is None and (own := np.isfinite(old.err) & (old.err != bare.err)).any():
        new = replace(new, known_err=np.where(own, old.err, new.err))
    return replace(new, known_suspect=new.suspect | old.suspect & ~bare.suspect)


def _cards(result: Result) -> set[tuple[str, object]]:
    """Those that were sent, with their values as a file rounds them."""
    cards = standard_cards(result.header)
    return {(card.keyword, card.value) for card in cards if card.keyword not in _NOT_SENT}


def _covers(new: Result, old: Result) -> bool:
    """Whether `new` holds all that arrived of `old`. ERR is left out, since it is never sent."""
    if new.flags.shape != old.flags.shape or not _cards(old) <= _cards(new):
        return False
    same = (new.slope_raw == old.slope_raw) & (new.flags == old.flags) & (new.nreads == old.nreads)
    if "LOSTPIX" in old.header:
        same |= (old.flags == Flag.SUR_ERROR.value) & (old.nreads == 0)
    for name in WINDOW_PARTS:
        ours, theirs = getattr(new, name), getattr(old, name)
        if theirs is not None and (
            np.shape(ours) != theirs.shape
            or not ((ours == theirs) | ((theirs == 0) & ("LOSTWIN" in old.header))).all()
        ):
            return False
    return bool(same.all())

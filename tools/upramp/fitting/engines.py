"""The two ways to fit an exposure: the model alone, or the RTL checked against it."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from upramp_model import Build, Outputs, Settings, fit

from ..files.cards import Cards


class Engine(Protocol):
    def fit(self, reads: Iterable[NDArray[np.uint16]], settings: Settings) -> Outputs: ...

    def cards(self) -> Cards:
        """What the exposures so far took, for the result's header."""


class Model:
    def __init__(self, build: Build) -> None:
        self._build = build

    def fit(self, reads: Iterable[NDArray[np.uint16]], settings: Settings) -> Outputs:
        return fit(reads, settings, self._build)

    def cards(self) -> Cards:
        return {}


@contextmanager
def open_engine(name: str, build: Build, memory: str, *, progress: bool) -> Iterator[Engine]:
    if name == "model":
        yield Model(build)
        return
    # Imported late: the model should not wait for Amaranth to load.
    from .checked_rtl import open_rtl

    with open_rtl(build, memory, progress=progress) as engine:
        yield engine

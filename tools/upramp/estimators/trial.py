"""What the study needs to know about an estimator."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from upramp_model import Settings
from upramp_sim.instrument import Instrument

NOISE_DIGITS = 4
"""Of the read noise in the recommended flags. A trial that depends on it rounds it the same way."""


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One way to set the transient test."""

    name: str
    apply: Callable[[Settings], Settings] = field(compare=False)
    settings: Mapping[str, str | float] = field(compare=False)
    """The settings of `upramp.run` that do what `apply` does."""
    curve: str
    threshold: float
    """Trials that differ only in this share a `curve`."""
    strictness: tuple[float, ...]
    """A trial that is nowhere lower in these than another flags no pixel that the other does not."""


class Tuning(NamedTuple):
    threshold_name: str
    presets: Callable[[Instrument], list[Trial]]
    """Shown beside the recommendation. The first is the default."""
    grid: Callable[[Instrument], list[Trial]]
    """What the search tries besides."""

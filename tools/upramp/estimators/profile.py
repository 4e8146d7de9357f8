"""What the tools must be told of an estimator."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from astropy.io import fits

from upramp_model import Build, Design, Settings
from upramp_model.formats import Floats, Integers
from upramp_sim.instrument import Instrument

from ..files.cards import Cards

Recorded = Mapping[str, tuple[str, str]]
"""The attribute that each header keyword records, and the card's comment."""
Variance = Callable[[Floats, Integers, Integers, Floats], Floats]
"""Of slopes, from the slopes, their reads, the gaps among those, and a read's variance. All is in samples."""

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


class Conditions(NamedTuple):
    read_noise: float
    gain: float
    """Electrons in a unit of the cube."""
    step: float
    """Units of the cube in a sample."""
    frame_time: float


class Prepared(NamedTuple):
    settings: Settings
    cards: Cards
    design: Design | None = None
    """Of the tables, if the estimator has any."""


class Profile(NamedTuple):
    prepare: Callable[[Settings, Build, Conditions, Mapping[str, Any]], Prepared]
    """Completes a run's settings, given those of the estimator's own that the user chose."""
    restore: Callable[[Settings, Mapping[str, Any]], Settings]
    """The same from a result's header."""
    keywords: tuple[str, ...]
    """All that `prepare` may write."""
    headline: tuple[str, str, object]
    """The setting that a run's summary shows: its name, its keyword and its default."""
    variance: Callable[[Design, fits.Header], Variance]
    threshold_flag: str
    threshold_name: str
    presets: Callable[[Instrument], list[Trial]]
    """What `characterize` shows beside its recommendation. The first is the default."""
    grid: Callable[[Instrument], list[Trial]]
    """What it tries besides."""


def cards_of(source: object, keywords: Recorded) -> Cards:
    return {key: (getattr(source, name), comment) for key, (name, comment) in keywords.items()}


def values_in(header: Mapping[str, Any], keywords: Recorded) -> dict[str, Any]:
    return {name: header[key] for key, (name, _) in keywords.items()}

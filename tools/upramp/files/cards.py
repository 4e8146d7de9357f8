"""Values from headers that may break the standard."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from astropy.io import fits

COMMENTARY = ("COMMENT", "HISTORY", "")

Cards = dict[str, tuple[object, str]]
"""Values and comments, by keyword."""


@contextmanager
def quiet() -> Iterator[None]:
    """Keeps a library's remarks on a file's form from the user, who cannot act on them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def card_value(card: fits.Card) -> Any:
    """None if there is none. A value that cannot be parsed is taken as text."""
    with quiet():
        try:
            try:
                found = card.value
            except fits.VerifyError:
                card.verify("silentfix+ignore")
                found = card.value
        except (fits.VerifyError, ValueError):
            return None
    return None if isinstance(found, fits.Undefined) else found


def value(header: fits.Header, keyword: str, default: Any = None) -> Any:
    card = header.cards[keyword] if keyword in header else None
    # astropy takes a keyword with * or ? in it for a pattern, and answers with several cards.
    found = card_value(card) if isinstance(card, fits.Card) else None
    return default if found is None else found


def as_number(found: Any) -> float | None:
    """A finite number, even one that was written in quotes."""
    try:
        number = float(found)
    except (TypeError, ValueError, OverflowError):
        return None
    return number if math.isfinite(number) and not isinstance(found, bool) else None


def as_stored(header: fits.Header, keyword: str) -> Any:
    """A card holds fewer digits than a float. Using those gives the same planes once a file is read back."""
    if value(header, keyword) is None:
        return None
    return fits.Card.fromstring(header.cards[keyword].image).value

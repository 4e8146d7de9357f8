"""The part of a header that still holds once the data have been replaced."""

import re
from collections.abc import Iterable

from astropy.io import fits

from .cards import COMMENTARY, card_value, quiet

_OF_THE_DATA = re.compile(
    r"SIMPLE|XTENSION|BITPIX|NAXIS.*|EXTEND|NEXTEND|[PG]COUNT|GROUPS|BLOCKED|INHERIT|END|CONTINUE"
    r"|EXT(NAME|VER|LEVEL)|BSCALE|BZERO|BLANK|BUNIT|DATAM(IN|AX)|CHECKSUM|DATASUM"
    r"|TFIELDS|THEAP|T(TYPE|FORM|UNIT|NULL|SCAL|ZERO|DISP|DIM|BCOL)\d+|P(TYPE|SCAL|ZERO)\d+"
    r"|Z(IMAGE|SIMPLE|TENSION|EXTEND|BLOCKED|[PG]COUNT|HECKSUM|DATASUM|CMPTYPE|MASKCMP|BITPIX)"
    r"|Z(QUANTIZ|DITHER0|BLANK|SCALE|ZERO|NAXIS\d*|(TILE|NAME|VAL)\d+)"
)


def descriptive_header(headers: Iterable[fits.Header]) -> fits.Header:
    """The cards that describe the observation. A later header wins over an earlier one."""
    cards: dict[tuple[str, str], fits.Card] = {}
    for header in headers:
        own: dict[tuple[str, str], fits.Card] = {}
        for card in standard_cards(header):
            keyword = card.keyword.upper()
            # Cards with no keyword are headings, which mean nothing once headers are merged.
            if keyword and not _OF_THE_DATA.fullmatch(keyword):
                own.setdefault((keyword, card.value if keyword in COMMENTARY else ""), card)
        cards |= own
    return fits.Header(list(cards.values()))


def standard_cards(header: fits.Header) -> list[fits.Card]:
    """Each card written afresh so that it meets the standard, or left out if it cannot be."""
    cards = []
    with quiet():
        for card in header.cards:
            try:
                cards.append(_rewritten(card))
            except (fits.VerifyError, ValueError):
                continue
    return cards


def _rewritten(card: fits.Card) -> fits.Card:
    found = card_value(card)
    if card.keyword in COMMENTARY:
        fresh = fits.Card(card.keyword, found or "")
    else:
        fresh = fits.Card(card.keyword, found, card.comment)
    # Parsing the text again shows that others can.
    fresh = fits.Card.fromstring(fresh.image)
    fresh.verify("exception")
    return fresh

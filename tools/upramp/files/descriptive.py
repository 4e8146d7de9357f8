"""The part of a header that still holds once the data have been replaced."""

import math
import re
import warnings
from collections.abc import Iterable

from astropy.io import fits

from .cards import COMMENTARY, quiet
from .wcs import description_of, whole_descriptions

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
            if keyword:
                own.setdefault((keyword, card.value if keyword in COMMENTARY else ""), card)
        # Parts of two WCSs, such as a PC and a CD matrix, would make a third.
        replaced = whole_descriptions(fits.Header(list(own.values())))
        cards = {key: card for key, card in cards.items() if description_of(key[0]) not in replaced} | own
    return fits.Header(list(cards.values()))


def standard_cards(header: fits.Header) -> list[fits.Card]:
    """Copies of the descriptive cards: mended where they break the standard, or else left out."""
    cards = []
    for card in header.cards:
        try:
            with quiet():
                card.verify("silentfix+ignore")
                image = card.image
            # Parsing the text again without a complaint shows that others can.
            with warnings.catch_warnings(action="error"):
                copy = fits.Card.fromstring(image)
                copy.verify("exception")
                writable = copy.value not in (math.inf, -math.inf) and image.isascii() and image.isprintable()
        except (fits.VerifyError, ValueError, Warning):
            continue
        if writable and not _OF_THE_DATA.fullmatch(copy.rawkeyword.upper()):
            cards.append(copy)
    return cards

"""World coordinates, copied as cards: a WCS library would rewrite them, and refuse some that viewers take."""

import re

from astropy.io import fits

from .cards import as_number, value

_GEOMETRY = re.compile(
    r"(?:WCSAXES|WCSNAME|LONPOLE|LATPOLE|C(?:TYPE|UNIT|RPIX|RVAL|DELT|RDER|SYER|NAME)(?P<axis>\d+)"
    r"|(?:CD|PC)(?P<row>\d+)_(?P<column>\d+)|P[VS](?P<owner>\d+)_\d+)(?P<letter>[A-Z]?)"
    r"|CROTA(?P<turned>\d+)|(?:CD|PC)00(?P<old_row>\d)00(?P<old_column>\d)|WAT(?P<iraf>\d)_\d+"
    r"|[AB]P?_(?:ORDER|DMAX|\d+_\d+)"
)
"""What places pixels on the sky. `letter` names an alternative description, and the other groups are axes."""
_REFERENCE_FRAME = re.compile(r"(RADESYS|EQUINOX)[A-Z]?|RADECSYS|EPOCH|(MJD|DATE)-OBS")
_SCALE = re.compile(r"CDELT|CD\d|PC\d")
_CELESTIAL = re.compile(r"(RA--|DEC-|.LON|.LAT|..LN|..LT)(?!-TAB)")
"""A table of coordinates would lie in an HDU that is not carried over."""


def description_of(keyword: str) -> str | None:
    """The letter of the description that a card is part of. It is empty for the main one."""
    match = _GEOMETRY.fullmatch(keyword)
    return match and (match["letter"] or "")


def whole_descriptions(header: fits.Header) -> set[str]:
    """Those that have types and a scale, and so need nothing from another header."""
    scaled = {description_of(keyword) for keyword in header if _SCALE.match(keyword)}
    return {letter for letter in scaled if letter is not None and f"CTYPE1{letter}" in header}


def sky_cards(header: fits.Header, axes: int = 2, corner: tuple[float, float] = (0, 0)) -> list[fits.Card]:
    """The celestial WCS of the first two axes, for an image of `axes` axes that starts at `corner` (x, y)."""
    letters = _celestial(header)
    if not letters:
        return []
    sky = fits.Header(
        [
            card
            for card in header.copy().cards
            if _REFERENCE_FRAME.fullmatch(card.keyword)
            or (description_of(card.keyword) in letters and _of_a_frame(card.keyword))
        ]
    )
    for letter in letters:
        for axis, start in enumerate(corner, 1):
            if start:
                sky[f"CRPIX{axis}{letter}"] = (as_number(value(sky, f"CRPIX{axis}{letter}")) or 0) - start
        if any(f"CD{row}_{column}{letter}" in sky for row in (1, 2) for column in (1, 2)):
            # What is missing from a CD matrix is 0, which would leave it without an inverse.
            sky.update({f"CD{axis}_{axis}{letter}": 1.0 for axis in range(3, axes + 1)})
    return list(sky.cards)


def pointing(header: fits.Header) -> list[tuple[str, object]]:
    """Equal for two headers that put their pixels at the same places on the sky."""
    cards = [card for card in sky_cards(header) if description_of(card.keyword) is not None]
    return sorted(((card.keyword, card.value) for card in cards), key=str)


def _celestial(header: fits.Header) -> list[str]:
    letters = [keyword[6:] for keyword in header if re.fullmatch("CTYPE1[A-Z]?", keyword)]
    return [
        letter
        for letter in letters
        if all(_CELESTIAL.match(str(value(header, f"CTYPE{axis}{letter}"))) for axis in (1, 2))
    ]


def _of_a_frame(keyword: str) -> bool:
    """Whether a card leaves out the axes of reads and exposures."""
    match = _GEOMETRY.fullmatch(keyword)
    axes = [int(group) for group in match.groups("") if group.isdigit()] if match else []
    return max(axes, default=0) <= 2 and not keyword.startswith("WCSAXES")

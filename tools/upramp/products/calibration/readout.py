"""A read-out as FITS cards."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from astropy.io import fits

from upramp_model import Border, Readout, SettingError
from upramp_model.formats import Integers

from ...files.cards import Cards, as_number, value


class Card(NamedTuple):
    keyword: str
    """In a calibration or a cube."""
    in_result: str
    """A result keeps its cube's cards, so it records what was used under other names."""
    meaning: str


CARDS = {
    "border": Card("BORDER", "CALBORD", "reference pixels on each side"),
    "outputs": Card("OUTPUTS", "CALOUTS", "outputs, which read strips of equal width"),
    "left": Card("BORDERL", "CALBORDL", "reference columns at low x"),
    "right": Card("BORDERR", "CALBORDR", "reference columns at high x"),
    "bottom": Card("BORDERB", "CALBORDB", "reference rows at low y"),
    "top": Card("BORDERT", "CALBORDT", "reference rows at high y"),
    "fast_axis": Card("FASTAXIS", "CALFAST", "axis and direction of the first output's scan"),
    "slow_axis": Card("SLOWAXIS", "CALSLOW", "axis and direction from row to row"),
    "alternate": Card("ALTERNAT", "CALALTER", "outputs scan in opposite directions"),
    "row_step": Card("ROWSTEP", "CALRSTEP", "rows are read as 0, N, 2 N, ..., 1, N + 1, ..."),
}
"""By the names that `make_readout` takes."""
OF_THE_ORDER = ("fast_axis", "slow_axis", "alternate", "row_step")
PLACED = "CALPLACE"
"""In a result: the order of the stream is that of the calibration's PLACE."""


def stream_order(frame_shape: tuple[int, ...], outputs: int) -> Integers:
    """For each place in the stream of a plain HxRG, the pixel's index in the flattened frame.

    `upramp_model.Readout` gives the order of any other detector.
    """
    return Readout(outputs=outputs).order(tuple(frame_shape))


def stated(header: fits.Header, *, in_result: bool = False) -> dict[str, Any]:
    """What the header says of a read-out. Whole numbers become ints, and other values stay as they are."""
    found = {
        name: value(header, card.in_result if in_result else card.keyword) for name, card in CARDS.items()
    }
    return {
        name: int(number) if (number := as_number(own)) is not None and number.is_integer() else own
        for name, own in found.items()
        if own is not None
    }


def stated_by_cube(header: fits.Header) -> dict[str, Any]:
    """Another program may use these keywords for text. The simulator takes 0 outputs for any number."""
    found = {name: own for name, own in stated(header).items() if isinstance(own, int)}
    if not found.get("outputs"):
        found["outputs"] = int(as_number(value(header, "NOUTPUTS")) or 0)
    return {name: own for name, own in found.items() if own or name != "outputs"}


def make_readout(settings: Mapping[str, Any], source: str, **planes: Any) -> Readout:
    """A side's own border wins over that of all four. An error names the `source`."""
    own = dict(settings)
    width = own.pop("border", 0)
    border = Border(*(own.pop(side, width) for side in Border._fields))
    if own.get("slow_axis") in (1, -1):
        own.setdefault("fast_axis", 2)
    try:
        return Readout(border=border, **own, **planes)
    except SettingError as error:
        raise SettingError(f"{source}: {error}") from None


def settings_of(readout: Readout) -> dict[str, Any]:
    """Every name of CARDS."""
    others = {name: getattr(readout, name) for name in ("outputs", *OF_THE_ORDER)}
    return {"border": max(readout.border), **readout.border._asdict(), **others}


def unusual(readout: Readout) -> dict[str, Any]:
    """The settings in which it differs from a plain HxRG of the same border and outputs."""
    plain = settings_of(Readout(border=Border.all_round(max(readout.border)), outputs=readout.outputs))
    return {name: own for name, own in settings_of(readout).items() if own != plain[name]}


def readout_cards(readout: Readout, *, in_result: bool = False) -> Cards:
    settings = {"border": max(readout.border), "outputs": readout.outputs} | unusual(readout)
    cards: Cards = {
        CARDS[name].in_result if in_result else CARDS[name].keyword: (
            bool(own) if name == "alternate" else int(own),
            CARDS[name].meaning,
        )
        for name, own in settings.items()
    }
    if in_result and readout.places is not None:
        cards[PLACED] = (True, "the stream's order is the calibration's PLACE")
    return cards

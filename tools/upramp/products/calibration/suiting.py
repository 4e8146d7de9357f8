"""Fits a calibration to particular frames: their subarray, and the order that only their header gives."""

import logging
from dataclasses import replace

from astropy.io import fits

from upramp_model import UprampError

from ...files.cards import as_number, value
from .maps import Maps
from .readout import CARDS, OF_THE_ORDER, make_readout, settings_of, stated, stated_by_cube, unusual

log = logging.getLogger(__name__)

CORNER_CARDS = {"CALX": "calibration's column under x = 0", "CALY": "calibration's row under y = 0"}
_OF_A_SUBARRAY = ("SUBARRAY", "SUBSTRT1", "SUBSTRT2")

Pair = tuple[int, int]


def _start(header: fits.Header) -> Pair | None:
    x, y = (as_number(value(header, keyword)) for keyword in ("SUBSTRT1", "SUBSTRT2"))
    return None if x is None or y is None else (int(x), int(y))


def _cut(maps: Maps, corner: Pair, shape: tuple[int, ...]) -> Maps:
    (x, y), (height, width), whole = corner, shape, maps.frame_shape
    if whole is None or min(corner) < 0 or y + height > whole[0] or x + width > whole[1]:
        raise UprampError(
            f"{maps.name} does not cover a subarray of {width} x {height} with its corner at x = {x}, y = {y}"
        )
    part = slice(y, y + height), slice(x, x + width)
    return replace(
        maps,
        planes={name: plane[..., part[0], part[1]] for name, plane in maps.planes.items()},
        readout=maps.readout.cut(whole, part),
        header=fits.Header([card for card in maps.header.cards if card.keyword not in _OF_A_SUBARRAY]),
        corner=corner,
        file_checksum=maps.checksum,
    )


def _with_order_of(maps: Maps, header: fits.Header) -> Maps:
    known = stated(maps.header).keys() | unusual(maps.readout).keys()
    if known & {"fast_axis", "slow_axis"}:
        known |= {"fast_axis", "slow_axis"}
    said = {name: own for name, own in stated_by_cube(header).items() if name in {*OF_THE_ORDER} - known}
    own = settings_of(maps.readout)
    if maps.readout.places is not None or all(own[name] == said[name] for name in said):
        return maps
    cards = ", ".join(f"{CARDS[name].keyword} = {found}" for name, found in said.items())
    own = {name: found for name, found in own.items() if name in known or name not in OF_THE_ORDER}
    readout = make_readout(own | said, "the cube's header", references=maps.readout.references)
    log.warning(f"took {cards} from the cube; for the same from configure, put that in {maps.name} too")
    return replace(maps, readout=readout)


def suit_to_cube(maps: Maps, header: fits.Header, shape: tuple[int, ...], corner: Pair | None) -> Maps:
    """`corner` is where the frames begin in the planes. By default, SUBSTRT1 and SUBSTRT2 give that."""
    maps = _with_order_of(maps, header)
    if corner is None and maps.frame_shape not in (None, shape) and (start := _start(header)):
        own = _start(maps.header) or (1, 1)
        corner = start[0] - own[0], start[1] - own[1]
    if corner is None:
        return maps
    cut = _cut(maps, corner, shape)
    if stated_by_cube(header).get("outputs") == 1:
        cut = replace(cut, readout=replace(cut.readout, outputs=1))
    if maps.readout.has_references and not cut.readout.has_references:
        log.warning(
            "the subarray has no reference pixels, so the outputs' drift stays in the slopes, and ERR "
            "leaves it out"
        )
    return cut if cut.readout.can_part_columns(shape) else replace(cut, odd_even=False)


def suit_to_result(maps: Maps, header: fits.Header, shape: tuple[int, ...]) -> Maps:
    """As they were used for the result that has this header."""
    x, y = (value(header, keyword) for keyword in CORNER_CARDS)
    if type(x) is int and type(y) is int and maps.corner is None:
        maps = _cut(maps, (x, y), shape)
    used, own = stated(header, in_result=True), maps.readout
    used.setdefault("border", max(own.border))
    readout = make_readout(used, "the result's header", places=own.places, references=own.references)
    return replace(maps, readout=readout, odd_even=value(header, "ODDEVEN") is True)

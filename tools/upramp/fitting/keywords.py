"""A run's settings as the result file's primary header, and back."""

import logging
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from astropy.io import fits

from upramp_model import Build, Grid, Settings, Window
from upramp_model.parameters import MOST_DETECTORS

from ..cube import Cube
from ..cube.scale import Scale
from ..estimators import PROFILES
from ..estimators.profile import cards_of, values_in
from ..files.cards import Cards, quiet
from ..products.calibration.encoding import Encoder
from ..products.calibration.maps import ODD_EVEN, Maps
from ..products.calibration.readout import CARDS, PLACED, readout_cards
from ..products.calibration.suiting import CORNER_CARDS
from ..products.reach import GRID_CARDS, Reach
from ..products.result import Result
from .plan import Plan

log = logging.getLogger(__name__)

_SETTINGS = {
    "READS": ("reads", "reads in the exposure"),
    "SKIP": ("skip", "early reads left out of the fit"),
    "INVERT": ("invert", "ramps were fitted as 65535 minus the sample"),
    "Q_MAX": ("q_max", "[sample] largest rise that is not saturated"),
    "Q_CEIL": ("ceiling", "[sample] least level that is saturated"),
}
_FRONT_END = {
    "CALSTEPS": ("corrections", "the CORRECTIONS register"),
    "REFLIMIT": ("reference_limit", "[sample] furthest reference pixel that is used"),
    "ROWGAIN": ("row_gain", "share of the row references taken for drift"),
    "ROWMEM": ("row_memory", "row references in the drift's mean"),
    "ROBUST": ("robust", "references were robust to steps and hits"),
}
ORIGINS = {
    "frame_time": "TIMEFROM",
    "skip": "SKIPFROM",
    "read_noise": "NOISFROM",
    "gain": "GAINFROM",
    "saturation": "SATFROM",
    "ceiling": "CEILFROM",
    "exposures": "RAMPFROM",
    "factor": "MULTFROM",
}
"""The card that says where each setting came from."""
_CONDITIONAL = (
    *ORIGINS.values(),
    "INSTFILE",
    "INSTKEYS",
    "BLDNAME",
    "BLDKEYS",
    *(f"{key}{n}" for key in ("CEILING", "Q_CEIL") for n in range(MOST_DETECTORS)),
    "COMPACT",
    *GRID_CARDS,
    "CORRECTD",
    "CHECKBIT",
    "RESMEND",
    "INMULT",
    "ROUNDED",
    "FLOOR",
    "Q_FLOOR",
    "CALFILE",
    "CALSUM",
    *_FRONT_END,
    *(card.in_result for card in CARDS.values()),
    *CORNER_CARDS,
    PLACED,
    "ODDEVEN",
    "DROPBITS",
    *(key for profile in PROFILES.values() for key in profile.keywords),
    "WINDOWX",
    "WINDOWY",
    "CYCLES",
    "MEMBYTES",
    "MEMORY",
    "INPEAK",
    "DDREFF",
    "DDRHITS",
    "LOSTPIX",
    "LOSTWIN",
    "UPRFMT",
)
"""Ours in some results, so an input's card of the same name must not be taken for one."""


def describe(plan: Plan, cube: Cube) -> fits.Header:
    settings, options = plan.settings, plan.options
    cards: Cards = {
        "UPRVER": (metadata.version("upramp"), "upramp version"),
        "ENGINE": (options.engine, "what computed the result"),
        "ESTIMATR": (options.estimator, "estimator"),
        "MAXREADS": (plan.build.max_reads, "most reads that the build takes"),
        "TGROUP": (float(plan.frame_time), "[s] between reads"),
        "RDNOISE": (float(plan.read_noise), "[electron] noise of one read"),
        "GAIN": (float(plan.gain), "electrons per input unit"),
        "INUNIT": (cube.unit, "unit of the input"),
        "DNSTEP": (plan.scale.step, "input units per sample"),
        "DNZERO": (plan.scale.offset, "input value of sample 0"),
        "SATURATE": (settings.limits(0)[0] * plan.scale.step, "Q_MAX in input units"),
        "CEILING": (plan.input_level(settings.limits(0)[1]), "Q_CEIL in input units"),
    }
    cards |= cards_of(settings, _SETTINGS)
    origins = cube.origins | plan.origins
    cards |= {key: (origins[name], "") for name, key in ORIGINS.items() if name in origins}
    if isinstance(settings.ceiling, tuple):
        cards["Q_CEIL"] = (settings.ceiling[0], cards["Q_CEIL"][1])
        for n, level in enumerate(settings.ceiling):
            cards[f"CEILING{n}"] = (plan.input_level(level), f"CEILING of detector {n}")
            cards[f"Q_CEIL{n}"] = (level, f"Q_CEIL of detector {n}")
    if options.given.path:
        cards["INSTFILE"] = (ascii(options.given.path.name)[1:-1], "")
        used = (key for key in options.given.keys if key in options.given.from_file)
        cards["INSTKEYS"] = (" ".join(used), "")
    if options.given.from_build:
        cards["BLDNAME"] = (options.given.values["build"], "the build that was named")
        cards["BLDKEYS"] = (" ".join(options.given.from_build), "")
    if plan.build.compact:
        cards["COMPACT"] = (True, "the state had 64 bits")
    if settings.check_bits:
        cards["CHECKBIT"] = (True, "the results had check bits in memory")
    if settings.grid:
        cards |= cards_of(settings.grid, GRID_CARDS)
    if cube.factor != 1:
        cards["INMULT"] = (cube.factor, "the stored values were multiplied by this")
    if settings.floor is not None:
        cards["FLOOR"] = (plan.input_level(settings.floor), "Q_FLOOR in input units")
        cards["Q_FLOOR"] = (settings.floor, "[sample] greatest level that is clipped")
    if plan.calibrated:
        maps, registers = plan.calibrated.encoder.maps, plan.calibrated.registers
        cards["CALFILE"] = (ascii(Path(maps.name).name)[1:-1], "")
        cards["CALSUM"] = (maps.checksum, "identifies the calibration's contents")
        cards |= readout_cards(maps.readout, in_result=True)
        if maps.lanes > maps.readout.outputs:
            cards["ODDEVEN"] = (True, ODD_EVEN)
        if maps.corner:
            cards |= {
                key: (at, doc) for at, (key, doc) in zip(maps.corner, CORNER_CARDS.items(), strict=True)
            }
        cards |= {key: (registers[name], doc) for key, (name, doc) in _FRONT_END.items()}
    cards |= plan.cards
    if settings.window:
        y, x = divmod(settings.window.start, settings.window.stride)
        cards |= {
            "WINDOWX": (x, "window's first column, from 0"),
            "WINDOWY": (y, "window's first row, from 0"),
        }

    if not cube.one_pointing:
        log.warning(
            f"the ramps of {cube.name} have different WCSs, and every plane gets that of the first; "
            "for each to keep its own, give the files of each on their own"
        )
    ours = [fits.Card(key, *card) for key, card in cards.items()]
    return fits.Header([*ours, *_kept_cards(cube.header, {*cards, *_CONDITIONAL})])


def _kept_cards(header: fits.Header, ours: set[str]) -> Iterator[fits.Card]:
    """The input's cards. One that has a name of `ours`, such as ARM, becomes HIERARCH INPUT ARM."""
    for card in header.copy().cards:
        if (keyword := card.rawkeyword.upper()) not in ours:
            yield card
            continue
        while keyword in ours or keyword in header:
            keyword = f"INPUT {keyword}"
        # The longer name may cut the comment short.
        with quiet():
            image = fits.Card(f"HIERARCH {keyword}", card.rawvalue, card.comment).image
        yield fits.Card.fromstring(image)


def window_settings(result: Result) -> tuple[Settings, Build]:
    """What fits the pixels of a result's window as the core did, but for their calibration words.

    They take the pixels with the fast axis last.
    """
    header, reach = dict(result.header), Reach.of(result.header, result.flags.shape)
    build = Build(
        estimator=header["ESTIMATR"],
        max_reads=header["MAXREADS"],
        calibrated="CALSUM" in header,
        compact=header.get("COMPACT", False),
        neighbours=bool(reach),
    )
    columns = Window.ROWS if reach and reach.transposed else Window.COLUMNS
    grid = Grid(columns=columns, rows_in_order=reach.across_rows) if reach else None
    settings = Settings(
        pixels=Window.PIXELS, floor=header.get("Q_FLOOR"), grid=grid, **values_in(header, _SETTINGS)
    )
    return PROFILES[build.estimator].restore(settings, header), build


def window_encoder(result: Result, maps: Maps) -> Encoder:
    """What makes the calibration words that the core was given."""
    header, (*_, rows, columns) = result.header, result.flags.shape
    return Encoder(
        maps=result.calibration_as_used(maps),
        frame_shape=(rows, columns),
        read_noise=header["RDNOISE"] / header["GAIN"],
        scale=Scale(header["DNSTEP"], header["DNZERO"]),
        invert=header["INVERT"],
        window=(header["WINDOWX"], header["WINDOWY"]),
    )

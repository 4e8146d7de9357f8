"""The ground's part: whatever packets arrived, back into a result."""

import logging
import os
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from numpy.typing import NDArray

from upramp_model import Flag, UprampError
from upramp_model.formats import Mask

from ...files.cards import value
from ...files.contents import Contents
from ...files.descriptive import standard_cards
from ...files.output import PathLike, check_output, expanded, whole_folder
from ...settings import SETTINGS, InstrumentFile, takes_settings
from ..calibration.maps import Maps
from ..doubts.of_result import warn_of_result
from ..result import Result, is_scale
from .downlink import Downlink, Received, receive
from .gaps import find_gaps
from .layout import CALIBRATED, FIELDS, LEVEL_ZERO, Layout, PacketKind, settings_header
from .packets import Packet
from .rounding import to_slopes
from .shelf import Shelf

log = logging.getLogger(__name__)

_ALWAYS_BUILT = 4 * 2048 * 2048
_LEAST_SHARE = 0.01
"""More items than a focal plane's are given memory only if this share of them arrived."""
_MOST_GAPS = 3
"""So many are spelt out in a message."""
_SUMMED = ("pixels", "packets", "lost_packets", "lost_pixels", "lost_window_samples", "lost_settings")


@dataclass(frozen=True, kw_only=True)
class Unpacked:
    """What `unpack` received. For a folder, `result` is the first, and the counts are of all."""

    result: Result
    pixels: int
    packets: int
    """How many were sent."""
    lost_packets: int
    lost_pixels: int
    """These have SUR_ERROR and nothing else."""
    lost_window_samples: int
    """These are 0, or have lost the level or the word that would let them be checked."""
    lost_settings: bool
    """The header then holds only what the slopes' scale needs."""
    paths: tuple[Path, ...] = ()
    """The files written."""
    gaps: tuple[str, ...] = ()
    """For a folder, each sign that whole results are lost. The counts above leave those results out."""

    def __str__(self) -> str:
        if not self.gaps:
            return self._losses or f"{self.pixels:,} pixels from {self.packets:,} packets, none lost"
        more = f" (and {len(self.gaps) - _MOST_GAPS} more gaps)" * (len(self.gaps) > _MOST_GAPS)
        gaps = f"whole results may be lost: {', and '.join(self.gaps[:_MOST_GAPS])}{more}"
        return "; ".join(filter(None, [gaps, self._losses]))

    @property
    def _losses(self) -> str:
        costs = [
            f"{self.lost_pixels:,} of {self.pixels:,} pixels are marked SUR_ERROR" * bool(self.lost_pixels),
            f"{self.lost_window_samples:,} window samples are set to 0" * bool(self.lost_window_samples),
            "the header is lost" * self.lost_settings,
        ]
        if not (self.lost_packets or any(costs)):
            return ""
        cost = ", ".join(filter(None, costs)) or "they held only a spare copy of the settings"
        return f"{self.lost_packets:,} of {self.packets:,} packets lost or damaged: {cost}"

    @property
    def complete(self) -> bool:
        return not (self.gaps or self._losses)


@takes_settings(
    calibration=SETTINGS["calibration"].but(
        meaning="That of the fit, for each pixel's own ERR, and all of SUSPECT."
    )
)
def unpack(
    source: PathLike,
    output: PathLike | None = None,
    *,
    instrument: InstrumentFile = None,
    calibration: PathLike | None = None,
    force: bool = False,
) -> Unpacked:
    """Rebuild the result that has most packets in a file, and write it if `output` is given.

    If `output` is a folder, or ends in a slash, every result is written into it, and other results
    there are kept unless `force` is given.
    Lost packets raise no error as long as one arrived: look at `complete`.
    `calibration` is the file that the result was fitted with, which gives ERR each pixel's own read noise,
    and SUSPECT the causes that only a calibration shows.
    """
    source = expanded(source)
    into_folder = output is not None and _names_a_folder(output)
    if output is not None and not into_folder:
        check_output(output, [source, *filter(None, [calibration])], Contents.RESULT, force=force)
    maps = None if calibration is None else Maps.read(calibration)
    downlink = receive(source)
    if output is not None and into_folder:
        return _unpack_all(downlink, source, expanded(output), maps, force)

    results = downlink.results
    if left := len(results) - 1:
        log.warning(
            f"{source} holds packets of {len(results)} results; the one with most was unpacked and {left} "
            f"{'was' if left == 1 else 'were'} left. For all, give a folder: -o DIR/"
        )
    unpacked = _rebuilt(max(results, key=lambda each: len(each.packets)), source)
    if maps and not unpacked.lost_settings:
        unpacked = replace(unpacked, result=unpacked.result.with_noise_of(maps))
    else:
        _warn_of_missing_calibrations([unpacked.result.header])
    warn_of_result(unpacked.result, maps)
    if output is not None:
        unpacked.result.write(output, force=force)
    return replace(unpacked, paths=(expanded(output),) if output is not None else ())


def _names_a_folder(path: PathLike) -> bool:
    return os.fspath(path).endswith(("/", os.sep)) or expanded(path).is_dir()


def _unpack_all(downlink: Downlink, source: Path, output: Path, maps: Maps | None, force: bool) -> Unpacked:
    results = downlink.results
    shelf = Shelf(output, source.stem, len(results), force=force)
    first, paths, headers, totals = None, [], [], Counter[str]()
    with whole_folder(output, force=force) as folder:
        for number, received in enumerate(results, 1):
            try:
                own = _rebuilt(received, source)
            except UprampError as error:
                if not first and received is results[-1]:
                    raise
                log.warning(f"result {number} was left out: {error}")
                pixels, packets = received.layout.items(PacketKind.PIXELS), received.layout.packets
                totals.update(pixels=pixels, lost_pixels=pixels, packets=packets, lost_packets=packets)
                continue
            if maps and value(own.result.header, "CALSUM") == maps.checksum:
                own = replace(own, result=own.result.with_noise_of(maps))
            else:
                headers.append(own.result.header)
            path, result = shelf.place(own.result, number)
            own = replace(own, result=result)
            paths.append(path)
            result.write(folder / path.name)
            warn_of_result(result, maps, path.name)
            totals.update({name: getattr(own, name) for name in _SUMMED})
            first = first or own
    shelf.warn_of_new_names()
    _warn_of_missing_calibrations(headers)
    assert first
    summed: dict[str, Any] = {**totals, "lost_settings": totals["lost_settings"] > 0}
    return replace(first, paths=tuple(paths), gaps=find_gaps(downlink), **summed)


def _warn_of_missing_calibrations(headers: list[fits.Header]) -> None:
    """Once for each calibration that was not given."""
    for header in {value(header, "CALSUM"): header for header in headers if "CALSUM" in header}.values():
        log.warning(
            f"without the calibration, ERR takes every pixel's read noise to be the typical one, and SUSPECT "
            f"lacks causes such as TELEGRAPH; give --calibration {value(header, 'CALFILE')}"
        )


def _rebuilt(received: Received, source: PathLike) -> Unpacked:
    packets = list(received.packets.values())
    layout = packets[0].layout
    (text,), lost_text = _gather(packets, PacketKind.SETTINGS, source)
    (slopes, flags, nreads), lost = _gather(packets, PacketKind.PIXELS, source)
    (window,), lost_window = _gather(packets, PacketKind.WINDOW, source)
    calibrated = {}
    if layout.version >= CALIBRATED:
        (levels,), lost_levels = _gather(packets, PacketKind.LEVELS, source)
        (words,), lost_words = _gather(packets, PacketKind.WORDS, source)
        calibrated = {
            "window_levels": _by_read(np.where(lost_levels, 0, levels - LEVEL_ZERO).view(np.int16), layout),
            "window_words": words.reshape(layout.window_shape[:-1]),
        }
        lost_window |= lost_levels | np.repeat(lost_words, layout.window_reads)
    flags[lost] = Flag.SUR_ERROR
    if layout.dropped_bits:
        slopes[(flags & Flag.SUR_ERROR.value) != 0] = 0

    header = fits.Header() if lost_text.any() else fits.Header(standard_cards(settings_header(text)))
    for keyword, number in (("TGROUP", layout.frame_time), ("DNSTEP", layout.sample_step)):
        if not is_scale(value(header, keyword)):
            header.remove(keyword, ignore_missing=True, remove_all=True)
            header[keyword] = number
    for keyword, missing, what in (("LOSTPIX", lost, "pixels"), ("LOSTWIN", lost_window, "window samples")):
        if missing.any():
            header[keyword] = (int(missing.sum()), f"{what} lost in telemetry")
    result = Result(
        slope_raw=slopes.view(np.int32).reshape(layout.shape),
        flags=flags.reshape(layout.shape),
        nreads=nreads.reshape(layout.shape),
        header=header,
        window=_by_read(window, layout) if window.size else None,
        **calibrated,
    )
    return Unpacked(
        result=result,
        pixels=flags.size,
        packets=layout.packets,
        lost_packets=layout.packets - len(packets),
        lost_pixels=int(lost.sum()),
        lost_window_samples=int(lost_window.sum()),
        lost_settings=bool(lost_text.any()),
    )


def _by_read(items: NDArray, layout: Layout) -> NDArray:
    return np.moveaxis(items.reshape(layout.window_shape), -1, -3).copy()


def _gather(packets: list[Packet], kind: PacketKind, source: PathLike) -> tuple[list[NDArray], Mask]:
    """Each field of one sequence of items, with zeros in the gaps, and where the gaps are."""
    layout = packets[0].layout
    own = [packet for packet in packets if packet.kind == kind]
    size, arrived = layout.items(kind), sum(packet.fields[0].size for packet in own)
    if size > max(_ALWAYS_BUILT, arrived / _LEAST_SHARE):
        raise UprampError(
            f"{source} holds under {_LEAST_SHARE:.0%} of a very large result's {kind.name.lower()}"
        )
    fields, lost = [np.zeros(size, dtype) for dtype in FIELDS[kind]], np.ones(size, bool)
    for packet in own:
        parts = list(packet.fields)
        if kind == PacketKind.PIXELS:
            parts[0] = to_slopes(parts[0], packet.first, layout.dropped_bits).view(np.uint32)
        for field, part in zip(fields, parts, strict=True):
            field[packet.span] = part
        lost[packet.span] = False
    return fields, lost

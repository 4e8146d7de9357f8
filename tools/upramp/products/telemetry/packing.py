"""The flight computer's part: a result into packets."""

import math
import os
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from upramp_model import Flag, SettingError, UprampError
from upramp_model.checks import check_whole
from upramp_model.formats import SLOPE, Integers

from ...files.contents import Contents
from ...files.output import PathLike, check_output, whole_file
from ...settings import InstrumentFile, takes_settings
from ..result import Result
from .layout import CALIBRATED, LEVEL_ZERO, PLAIN, Layout, PacketKind, settings_text
from .noise import slope_noise
from .packets import MOST_APID, MOST_ITEMS, SEQUENCE_PERIOD, Packet
from .rounding import note_rounding, to_codes, to_slopes

APID = 256
PACKET_PIXELS = 1024
MOST_QUANTIZE = 4
_LEAST_ITEMS = 16
_MOST_SENT = (1 << 32) - 1


@dataclass(frozen=True, kw_only=True)
class Packed:
    """What `pack` sent. Of several results, the noise and bits are those of the one that lost most."""

    packets: int
    size: int
    """Bytes."""
    pixels: int
    dropped_bits: int
    noise: float | None
    """One sigma of a typical slope, in `unit`. Found only when quantizing."""
    added_noise: float
    """The rms change of the slopes, in `unit`."""
    unit: str
    results: int = 1
    next_sequence_count: int = 0
    """For the first packet of the next `pack` with this APID."""

    @property
    def bits_per_pixel(self) -> float:
        """With everything counted: headers, checksums, settings and window."""
        return 8 * self.size / self.pixels

    def __str__(self) -> str:
        size = f"{self.pixels:,} pixels in {self.packets:,} packets, {self.size:,} bytes"
        if self.results > 1:
            size = f"{self.results} results, {size}"
        size += f": {self.bits_per_pixel:.2f} bits a pixel"
        if not (self.dropped_bits and self.noise):
            return f"{size}, lossless"
        share = self.added_noise / self.noise
        return (
            f"{size}\n{self.dropped_bits} low bits dropped: {self.added_noise:.3g} {self.unit} of noise "
            f"added to {self.noise:.3g} {self.unit}, which raises it by {math.hypot(1, share) - 1:.2%}"
        )


@takes_settings()
def pack(
    result: Result | PathLike | Sequence[Result | PathLike],
    output: PathLike,
    *,
    instrument: InstrumentFile = None,
    quantize: float | None = None,
    packet_pixels: int = PACKET_PIXELS,
    apid: int = APID,
    sequence_count: int = 0,
    force: bool = False,
) -> Packed:
    """Write a result, a result file, or several of those in turn, as CCSDS space packets.

    Lossless, unless `quantize` lets slopes go in steps of at most that fraction of their noise.
    `sequence_count` is that of the first packet.
    """
    check_whole("the pixels in a packet", packet_pixels, _LEAST_ITEMS, MOST_ITEMS)
    check_whole("the APID", apid, 0, MOST_APID)
    check_whole("the sequence count", sequence_count, 0, SEQUENCE_PERIOD - 1)
    if quantize is not None and not 0 < quantize <= MOST_QUANTIZE:
        raise SettingError(f"quantize must be above 0 and at most {MOST_QUANTIZE}, not {quantize}")
    sources = [result] if isinstance(result, Result | str | os.PathLike) else list(result)
    if not sources:
        raise UprampError("no results were given")
    paths = [source for source in sources if not isinstance(source, Result)]
    check_output(output, paths, Contents.PACKETS, force=force)

    sent: list[Packed] = []
    identities: set[int] = set()
    with whole_file(output, force=force) as scratch, scratch.open("wb") as file:
        for source in sources:
            own = source if isinstance(source, Result) else Result.read(source)
            own.check()
            noise = slope_noise(own) if quantize else 0.0
            bits = min(int(math.log2(max((quantize or 0) * noise, 1))), SLOPE.width - 1)
            packets = _packets(own, bits, packet_pixels, identities)
            size = sum(file.write(packet.encode(apid, sequence_count)) for packet in packets)
            sequence_count = (sequence_count + len(packets)) % SEQUENCE_PERIOD
            figures = Packed(
                packets=len(packets),
                size=size,
                pixels=own.flags.size,
                dropped_bits=bits,
                noise=noise * own.lsb if quantize else None,
                added_noise=_rounding_error(own, packets) * own.lsb if bits else 0.0,
                unit=own.unit,
            )
            sent.append(figures)
    worst = max(sent, key=lambda each: each.added_noise / (each.noise or math.inf))
    totals: dict[str, Any] = {
        name: sum(getattr(each, name) for each in sent) for name in ("packets", "size", "pixels")
    }
    return replace(worst, results=len(sent), next_sequence_count=sequence_count, **totals)


def _packets(result: Result, bits: int, run: int, identities: set[int]) -> list[Packet]:
    """`identities` are those already sent, and gains this one."""
    header = result.header.copy()
    if bits:
        note_rounding(header, bits)
    text = settings_text(header)
    window = np.empty(0, np.uint16) if result.window is None else np.moveaxis(result.window, -3, -1)
    if max(result.flags.size, window.size) > _MOST_SENT:
        raise UprampError(f"a result of more than {_MOST_SENT} pixels or window samples cannot be packed")
    slopes, nreads = result.slope_raw.ravel(), result.nreads.astype(np.uint16).ravel()
    codes = [to_codes(slopes[first : first + run], first, bits) for first in range(0, slopes.size, run)]
    fields: dict[PacketKind, list[Integers]] = {
        PacketKind.SETTINGS: [text],
        PacketKind.PIXELS: [np.concatenate(codes), result.flags.ravel(), nreads],
        PacketKind.WINDOW: [window.astype(np.uint16).ravel()],
    }
    if result.window_levels is not None and result.window_words is not None:
        levels = np.moveaxis(result.window_levels, -3, -1)
        fields[PacketKind.LEVELS] = [levels.astype(np.uint16).ravel() + LEVEL_ZERO]
        fields[PacketKind.WORDS] = [result.window_words.astype(np.uint32).ravel()]
    # The settings go first and again last, so that no one gap in the link takes both copies.
    runs = [
        (kind, first, [field[first : first + run] for field in fields[kind]])
        for kind in (*fields, PacketKind.SETTINGS)
        for first in range(0, fields[kind][0].size, run)
    ]
    identity = 0
    for kind in fields:
        for field in fields[kind]:
            identity = zlib.crc32(field.data, identity)
    # A result that equals an earlier one must not be taken for its repeated packets.
    while identity in identities:
        identity = zlib.crc32(b"again", identity)
    identities.add(identity)
    *exposures, rows, columns = result.flags.shape
    layout = Layout(
        identity=identity,
        packets=len(runs),
        exposures=exposures[0] if exposures else 0,
        rows=rows,
        columns=columns,
        window_reads=window.shape[-1],
        settings_size=text.size,
        dropped_bits=bits,
        frame_time=header["TGROUP"],
        sample_step=header["DNSTEP"],
        version=CALIBRATED if PacketKind.LEVELS in fields else PLAIN,
    )
    return [Packet(layout, kind, index, first, parts) for index, (kind, first, parts) in enumerate(runs)]


def _rounding_error(result: Result, packets: list[Packet]) -> float:
    """The rms, in LSBs, over the pixels that have a slope."""
    slopes, usable = result.slope_raw.ravel(), ~result.flagged(Flag.SUR_ERROR).ravel()
    total = 0.0
    for packet in packets:
        if packet.kind == PacketKind.PIXELS:
            sent = to_slopes(packet.fields[0], packet.first, packet.layout.dropped_bits).astype(float)
            total += np.square(sent - slopes[packet.span])[usable[packet.span]].sum()
    return math.sqrt(total / np.count_nonzero(usable))

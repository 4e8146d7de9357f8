"""Space packets: making them, and finding the whole ones in a damaged stream."""

import struct
import zlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from spacepackets.ccsds.spacepacket import SpacePacketHeader

from upramp_model.formats import Integers

from ...files.contents import PACKET_MARKER, PRIMARY_SIZE
from . import codec
from .layout import CALIBRATED, FIELDS, Layout, PacketKind

FORMAT_VERSION = CALIBRATED
MOST_APID = 2046
"""2047 is for idle packets."""
MOST_ITEMS = 8192
"""So many pixels of pure noise still fit the 64 KiB of a packet."""
SEQUENCE_PERIOD = 1 << 14

_RUN = struct.Struct(">4sBBIIH")
"""Marker, version, kind, the packet's index, its first item, its number of items."""
_LAYOUT = struct.Struct(">IIIIIHIBdd")
_CHECKSUM = struct.Struct(">I")
_PAYLOAD = PRIMARY_SIZE + _RUN.size + _LAYOUT.size
LEAST_SIZE = _PAYLOAD + _CHECKSUM.size
"""Every packet has more bytes than this."""


@dataclass(frozen=True)
class Packet:
    layout: Layout
    kind: PacketKind
    index: int
    first: int
    fields: list[Integers]

    @property
    def span(self) -> slice:
        return slice(self.first, self.first + self.fields[0].size)

    def encode(self, apid: int, first_count: int = 0) -> bytes:
        """`first_count` is the sequence count of the result's first packet."""
        *layout, version = self.layout
        run = _RUN.pack(PACKET_MARKER, version, self.kind, self.index, self.first, self.fields[0].size)
        body = run + _LAYOUT.pack(*layout) + codec.encode(self.fields)
        length = len(body) + _CHECKSUM.size
        count = (first_count + self.index) % SEQUENCE_PERIOD
        primary = SpacePacketHeader.tm(apid, count, length - 1, sec_header_flag=True)
        packet = bytes(primary.pack()) + body
        return packet + _CHECKSUM.pack(zlib.crc32(packet))

    @classmethod
    def decode(cls, packet: bytes) -> "Packet | None":
        """None if it contradicts itself, which a good checksum makes the sender's fault."""
        try:
            _, version, kind, index, first, count = _RUN.unpack_from(packet, PRIMARY_SIZE)
            layout = Layout._make((*_LAYOUT.unpack_from(packet, PRIMARY_SIZE + _RUN.size), version))
            kind = PacketKind(kind)
            inside = index < layout.packets and 0 < count <= min(MOST_ITEMS, layout.items(kind) - first)
            if not (layout.possible and inside):
                return None
            fields = codec.decode(packet[_PAYLOAD : -_CHECKSUM.size], FIELDS[kind], count)
        except (ValueError, struct.error):
            return None
        return cls(layout, kind, index, first, fields)


def version_of(packet: bytes) -> int:
    return packet[PRIMARY_SIZE + len(PACKET_MARKER)]


def counted_as(packet: bytes) -> tuple[int, int]:
    """Its APID and sequence count."""
    header = SpacePacketHeader.unpack(packet[:PRIMARY_SIZE])
    return header.apid, header.seq_count


def claimed_identity(data: bytes, start: int) -> int | None:
    """That of the result, if a packet that may be damaged starts here."""
    at = start + PRIMARY_SIZE + _RUN.size
    return int.from_bytes(data[at : at + 4]) if at + 4 <= len(data) else None


def size_of(data: bytes, start: int) -> int:
    """What the primary header that starts here says."""
    return SpacePacketHeader.unpack(data[start : start + PRIMARY_SIZE]).packet_len


def foreign_size(data: bytes, start: int, own_apids: Collection[int]) -> int:
    """Of another sender's space packet, or an idle one, that starts here. It is 0 if there is none."""
    primary = data[start : start + PRIMARY_SIZE]
    if len(primary) < PRIMARY_SIZE or not any(primary):
        return 0
    header = SpacePacketHeader.unpack(primary)
    possible = header.ccsds_version == 0 and start + header.packet_len <= len(data)
    return header.packet_len if possible and header.apid not in own_apids else 0


def whole_packets(stream: bytes) -> Iterator[tuple[int, bytes]]:
    """Each packet, of any version, whose checksum holds, after its offset. Only then is a length believed."""
    at = PRIMARY_SIZE
    while (at := stream.find(PACKET_MARKER, at)) >= 0:
        start = at - PRIMARY_SIZE
        end = start + size_of(stream, start)
        packet = stream[start:end]
        fits = at + len(PACKET_MARKER) + _CHECKSUM.size < end <= len(stream)
        if fits and packet[-_CHECKSUM.size :] == _CHECKSUM.pack(zlib.crc32(packet[: -_CHECKSUM.size])):
            yield start, packet
            at = end + PRIMARY_SIZE
        else:
            at += 1

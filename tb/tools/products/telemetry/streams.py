"""Packets as a test handles them, with none of the product's code."""

import zlib

import upramp


def packed(result, folder, **options):
    """A list of packets, of 16 pixels each unless told otherwise."""
    upramp.pack(result, folder / "sent.bin", **{"packet_pixels": 16, **options})
    stream, packets = (folder / "sent.bin").read_bytes(), []
    while stream:
        length = int.from_bytes(stream[4:6]) + 7
        packets.append(stream[:length])
        stream = stream[length:]
    return packets


def received(packets, folder):
    (folder / "received.bin").write_bytes(b"".join(packets))
    return upramp.unpack(folder / "received.bin")


def resealed(packet):
    """With the length and checksum that a faulty sender would give it."""
    body = packet[:4] + (len(packet) - 7).to_bytes(2) + packet[6:-4]
    return body + zlib.crc32(body).to_bytes(4)


def patched(packet, at, data):
    return resealed(packet[:at] + data + packet[at + len(data) :])


def run_of(packet):
    """Its kind, and the items that it carries."""
    first = int.from_bytes(packet[16:20])
    return packet[11], slice(first, first + int.from_bytes(packet[20:22]))

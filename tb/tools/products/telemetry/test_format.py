"""The packets are what docs/integrating/telemetry.md says, as read by a second CCSDS library."""

import re
import zlib
from pathlib import Path

import ccsdspy
import ccsdspy.utils
import imagecodecs
import numpy as np

import upramp
from tb.tools.samples import make_result
from upramp.products.telemetry.layout import Layout, PacketKind
from upramp.products.telemetry.packets import Packet

MANUAL = Path(__file__).parents[4] / "docs" / "integrating" / "telemetry.md"


def documented_fields():
    """The manual's table of the secondary header."""
    rows = re.findall(r"^\| (\d+) \| (uint|float)(\d+) \| `(\w+)` \|", MANUAL.read_text(), re.MULTILINE)
    return [ccsdspy.PacketField(name, kind, int(bits), 8 * int(at)) for at, kind, bits, name in rows]


def streams(packet, count, *dtypes):
    at = 65
    for dtype in map(np.dtype, dtypes):
        end = at + 2 + int.from_bytes(packet[at : at + 2])
        options = {"bitspersample": 8 * dtype.itemsize, "blocksize": 16, "rsi": 128, "flags": 8}
        yield np.frombuffer(
            imagecodecs.aec_decode(packet[at + 2 : end], out=1 << 16, **options), dtype, count
        )
        at = end
    assert packet[at:] == zlib.crc32(packet[:at]).to_bytes(4)


def test_a_decoder_written_from_the_manual(rng, tmp_path):
    result = make_result(rng, (2, 9, 13), window_reads=3)
    result.flags[:] = 0
    path = tmp_path / "a.bin"
    sent = upramp.pack(result, path, quantize=1e-6, packet_pixels=100, apid=1234)
    packets = ccsdspy.utils.split_packet_bytes(str(path))
    assert len(packets) == sent.packets

    items = {0: {}, 1: {}, 2: {}}
    for n, packet in enumerate(packets):
        path.with_name("one.bin").write_bytes(packet[:4] + (65 - 7).to_bytes(2) + packet[6:65])
        loaded = ccsdspy.FixedLength(documented_fields()).load(str(path.with_name("one.bin")), True)
        head = {name: column[0].item() for name, column in loaded.items()}
        wanted = {
            **{"CCSDS_VERSION_NUMBER": 0, "CCSDS_PACKET_TYPE": 0, "CCSDS_SECONDARY_FLAG": 1},
            **{"CCSDS_APID": 1234, "CCSDS_SEQUENCE_FLAG": 3, "CCSDS_SEQUENCE_COUNT": n},
            **{"marker": int.from_bytes(b"UPRT"), "version": 1, "index": n, "packets": sent.packets},
            **{
                "exposures": 2,
                "rows": 9,
                "columns": 13,
                "window_reads": 3,
                "dropped_bits": sent.dropped_bits,
            },
            **{"frame_time": 1.5, "sample_step": result.header["DNSTEP"]},
        }
        assert {name: head[name] for name in wanted} == wanted
        dtypes = [["u1"], ["u4", "u1", "u2"], ["u2"]][head["kind"]]
        columns = (column.tolist() for column in streams(packet, head["count"], *dtypes))
        items[head["kind"]].update(enumerate(zip(*columns, strict=True), head["first"]))

    text = bytes(character for (character,) in items[0].values())
    assert len(text) == head["settings_size"]
    assert b"\nINUNIT  = 'electron'\n" in text
    assert [sample for (sample,) in items[2].values()] == result.window.transpose(0, 2, 3, 1).ravel().tolist()
    b = sent.dropped_bits
    pixels = [
        ((code << b) - ((p * 2654435769 % 2**32) >> (32 - b)) + ((2**b - p % 2) >> 1) - 2**31, flags, nreads)
        for p, (code, flags, nreads) in items[1].items()
    ]
    back = upramp.unpack(path).result
    assert b > 0
    assert pixels == list(zip(back.slope_raw.flat, result.flags.flat, result.nreads.flat, strict=True))


def test_the_sequence_count_wraps():
    layout = Layout(0, 20_000, 0, 1, 1, 0, 1, 0, 1.5, 1.0, 1)
    packet = Packet(layout, PacketKind.SETTINGS, 16_385, 0, [np.zeros(1, np.uint8)]).encode(apid=1)
    assert packet[2:4] == b"\xc0\x01"

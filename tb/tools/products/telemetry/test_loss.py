"""A bad link costs the packets that it touches and nothing else."""

from collections import Counter

import numpy as np
import pytest

from tb.tools.products.telemetry.streams import packed, patched, received, resealed, run_of
from tb.tools.samples import assert_same_result, damage, little_memory, make_result, trials
from upramp import Flag, Result, UprampError

pytestmark = pytest.mark.filterwarnings("error")

SETTINGS, PIXELS, WINDOW = range(3)


@pytest.fixture
def result(rng):
    return make_result(rng, (2, 9, 13), window_reads=2)


@pytest.fixture
def packets(result, tmp_path):
    return packed(result, tmp_path, packet_pixels=100)


def assert_costs_only(lost, unpacked, result):
    planes = [plane.flatten() for plane in (result.slope_raw, result.flags, result.nreads)]
    window = np.moveaxis(result.window, 1, -1).flatten()
    counts = Counter()
    for kind, span in map(run_of, lost):
        counts[kind] += span.stop - span.start
        if kind == PIXELS:
            planes[0][span], planes[1][span], planes[2][span] = 0, Flag.SUR_ERROR, 0
        if kind == WINDOW:
            window[span] = 0
    found = unpacked.result
    for plane, wanted in zip((found.slope_raw, found.flags, found.nreads), planes, strict=True):
        np.testing.assert_array_equal(plane.ravel(), wanted)
    np.testing.assert_array_equal(np.moveaxis(found.window, 1, -1).ravel(), window)
    assert found.lsb == result.lsb
    assert (unpacked.lost_packets, unpacked.complete) == (len(lost), not lost)
    assert unpacked.lost_pixels == found.header.get("LOSTPIX", 0) == counts[PIXELS]
    assert unpacked.lost_window_samples == found.header.get("LOSTWIN", 0) == counts[WINDOW]
    starts = [span.start for kind, span in map(run_of, lost) if kind == SETTINGS]
    assert unpacked.lost_settings == (len(set(starts)) < len(starts))
    if not unpacked.lost_settings:
        assert found.header["OBJECT"] == result.header["OBJECT"]


def test_losing_any_one_packet(result, packets, tmp_path):
    for n, packet in enumerate(packets):
        assert_costs_only([packet], received(packets[:n] + packets[n + 1 :], tmp_path), result)


def test_any_one_packet_is_enough(result, packets, tmp_path):
    for n, packet in enumerate(packets):
        assert_costs_only(packets[:n] + packets[n + 1 :], received([packet], tmp_path), result)


def test_a_flipped_bit_in_any_field(result, packets, rng, tmp_path):
    for at in [*range(70), *range(-5, 0)]:
        spoiled = bytearray(packets[1])
        spoiled[at] ^= 1 << rng.integers(8)
        assert_costs_only([packets[1]], received([packets[0], spoiled, *packets[2:]], tmp_path), result)


def test_order_repeats_and_strangers_cost_nothing(result, packets, rng, tmp_path, caplog):
    strangers = [*packed(make_result(rng, (2, 9, 13), 2), tmp_path)[:3], b"UPRT" * 9, rng.bytes(99)]
    stream = packets + packets[::2] + strangers
    unpacked = received([stream[n] for n in rng.permutation(len(stream))], tmp_path)
    assert unpacked.complete
    assert_same_result(unpacked.result, result)
    assert "2 results" in caplog.text
    assert "135 bytes" in caplog.text


def test_random_damage(result, packets, rng, tmp_path):
    for _ in trials(150):
        stream = damage(rng, b"".join(packets))
        lost = [packet for packet in packets if packet not in stream]
        if lost == packets:
            with pytest.raises(UprampError, match="no whole packet"):
                received([stream], tmp_path)
        else:
            assert_costs_only(lost, received([stream], tmp_path), result)


def test_a_faulty_sender_whose_checksums_hold(packets, rng, tmp_path):
    outcomes = Counter()
    with little_memory():
        for _ in trials(200):
            packet = packets[rng.integers(8)]
            if rng.random() < 0.5:
                packet = patched(packet, rng.integers(10, 70), rng.bytes(1))
            else:
                packet = resealed(packet[:65] + damage(rng, packet[65:-4]) + bytes(4))
            try:
                received([packet], tmp_path).result.check()
                outcomes["read"] += 1
            except UprampError:
                outcomes["refused"] += 1
    assert len(outcomes) == 2


def test_any_settings_text_gives_a_file(result, rng, tmp_path, monkeypatch):
    text = b"TGROUP  = 'soon'\nNAXIS   = 7\nEND\nINUNIT  = 5\nCONTINUE  'x'\nBZERO   = 1\n"
    for _ in trials(15):
        spoiled = np.frombuffer(damage(rng, text), np.uint8)
        monkeypatch.setattr(
            "upramp.products.telemetry.packing.settings_text", lambda header, sent=spoiled: sent
        )
        received(packed(result, tmp_path, packet_pixels=999), tmp_path).result.write(tmp_path / "a.fits")
        np.testing.assert_array_equal(Result.read(tmp_path / "a.fits").slope_raw, result.slope_raw)


def test_one_packet_cannot_claim_all_memory(packets, tmp_path):
    with little_memory(), pytest.raises(UprampError, match="very large"):
        received([patched(packets[4], 34, (2**30).to_bytes(4))], tmp_path)


def test_a_later_format_is_named(packets, tmp_path):
    with pytest.raises(UprampError, match="format 3; upgrade"):
        received([patched(packet, 10, b"\3") for packet in packets], tmp_path)


@pytest.mark.parametrize(
    ("n", "words"), [(0, "spare copy"), (4, "100 of 234 pixels"), (7, "100 window samples")]
)
def test_the_command_writes_the_rest_and_fails(n, words, cli, result, packets, tmp_path):
    (tmp_path / "a.bin").write_bytes(b"".join(packets[:n] + packets[n + 1 :]))
    outcome = cli("unpack", tmp_path / "a.bin", "-o", tmp_path / "a.fits")
    outcome.assert_refused(f"1 of {len(packets)} packets", words)
    assert outcome.status == 3
    np.testing.assert_array_equal(Result.read(tmp_path / "a.fits").slope[1], result.slope[1])

"""Several results in one file of packets."""

from itertools import chain

import numpy as np
import pytest

import upramp
from tb.tools.detectors import USUAL, faulty
from tb.tools.products.telemetry.streams import packed, run_of
from tb.tools.samples import assert_same_result, make_ramps, make_result
from upramp import Result

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def results(rng):
    """Of different sizes, and the last one twice."""
    results = [make_result(rng, (n % 3 + 1, 20), window_reads=0) for n in range(11)]
    return [*results, results[-1]]


@pytest.fixture
def unpack(cli, tmp_path):
    def call(packets, output="all/"):
        (tmp_path / "pass.bin").write_bytes(b"".join(packets))
        return cli("unpack", tmp_path / "pass.bin", "-o", f"{tmp_path}/{output}")

    return call


def assert_holds(folder, results):
    for path, result in zip(sorted(folder.iterdir()), results, strict=True):
        assert_same_result(Result.read(path), result)


def counts(packets):
    return [int.from_bytes(packet[2:4]) & 0x3FFF for packet in packets]


def test_all_come_back_in_the_order_sent(results, unpack, rng, tmp_path):
    packets = packed(results, tmp_path, sequence_count=16300)
    assert counts(packets) == [(16300 + n) % 16384 for n in range(len(packets))]
    outcome = unpack([packets[n] for n in rng.permutation(len(packets))])
    assert (outcome.status, outcome.err) == (0, "")
    assert_holds(tmp_path / "all", results)


def test_separate_packs_stay_as_they_arrive(results, unpack, tmp_path):
    (tmp_path / "all").mkdir()
    assert not unpack([packet for each in results[:4] for packet in packed(each, tmp_path)], "all").err
    assert_holds(tmp_path / "all", results[:4])


def test_a_file_takes_one_and_counts_the_rest(results, unpack, tmp_path):
    assert "2 were left" in unpack(packed(results[:3], tmp_path), "one.fits").err
    assert_same_result(Result.read(tmp_path / "one.fits"), results[2])


def test_losses_are_counted_over_all(results, unpack, tmp_path):
    packets = packed(results[:3], tmp_path)
    second = packets[len(packed(results[0], tmp_path)) :][: len(packed(results[1], tmp_path))]
    outcome = unpack([packet for packet in packets if packet not in second or run_of(packet)[0] == 0])
    assert outcome.status == 3
    assert "40 of 120 pixels" in outcome.err
    assert len(list((tmp_path / "all").iterdir())) == 3


def by_result(results, tmp_path, **options):
    """The packets of one `pack`, in a list for each result."""
    groups = {}
    for packet in packed(results, tmp_path, **options):
        groups.setdefault(packet[22:26], []).append(packet)
    return list(groups.values())


def flipped(packet, at=-9):
    spoiled = bytearray(packet)
    spoiled[at] ^= 4
    return bytes(spoiled)


def assert_reports_a_lost_result(outcome, words):
    assert outcome.status == 3
    assert "none lost" not in outcome.out
    assert "whole results may be lost" in outcome.err
    assert words in outcome.err


RUINS = {
    "a bit in each packet": lambda packets, rng: [flipped(packet) for packet in packets],
    "zeros": lambda packets, rng: [bytes(len(packet)) for packet in packets],
    "noise": lambda packets, rng: [rng.bytes(len(packet)) for packet in packets],
    "a stump": lambda packets, rng: [packets[0][:12]],
}


@pytest.mark.parametrize("ruin", RUINS)
@pytest.mark.parametrize("lost", range(3))
@pytest.mark.parametrize("counted_on", [True, False])
def test_a_destroyed_result(ruin, lost, counted_on, results, unpack, rng, tmp_path):
    sent = results[:3]
    groups = by_result(sent, tmp_path) if counted_on else [packed(each, tmp_path) for each in sent]
    groups[lost] = RUINS[ruin](groups[lost], rng)
    assert_reports_a_lost_result(unpack(chain(*groups)), "bytes are damaged")
    assert_holds(tmp_path / "all", sent[:lost] + sent[lost + 1 :])


@pytest.mark.parametrize("start", [0, 77, 16375])
@pytest.mark.parametrize("step", [1, -1])
def test_a_missing_result(start, step, results, unpack, tmp_path):
    first, second, third = by_result(results[:3], tmp_path, sequence_count=start)
    outcome = unpack((first + third)[::step])
    assert_reports_a_lost_result(outcome, "the sequence count jumps")
    if step == 1:
        assert f"from {counts(second)[0]} to {counts(third)[0]}" in outcome.err


def test_what_is_no_lost_result(results, unpack, rng, tmp_path):
    first, second = by_result(results[:2], tmp_path, sequence_count=500)
    again = by_result(results[1:3], tmp_path, sequence_count=counts(second)[-1] + 1)
    idle = bytes.fromhex("07ffc00000c7") + bytes(200)
    streams = {
        "idle packets": [idle, *first, *second, idle, idle],
        "sync words": [b"\x1a\xcf\xfc\x1d" + packet for packet in first + second],
        "noise where the counts run on": [first[0], rng.bytes(500), *first[1:], bytes(500), *second],
        "damaged repeats": [flipped(first[0]), *first, *second, *map(flipped, second)],
        "a restart": [*first, *packed(results[2], tmp_path)],
        "another APID": [*first, *packed(results[2], tmp_path, apid=9, sequence_count=40)],
        "a result sent twice": chain(first, second, *again),
    }
    for name, stream in streams.items():
        assert unpack(stream, f"{name}/").status == 0, name


@pytest.mark.parametrize("names", [("pass.1", "pass.2"), ("pass.bin", "pass.bin")])
def test_downlinks_of_one_name_are_all_kept(names, results, cli, tmp_path):
    passes = results[:2], results[3:6]
    for repeat in range(2):
        for name, sent in zip(names, passes, strict=True):
            upramp.pack(sent, tmp_path / name)
            outcome = cli("unpack", tmp_path / name, "-o", f"{tmp_path}/all/")
            assert outcome.status == 0
            assert ("numbered from pass-0003.fits" in outcome.err) == (sent is passes[1] and not repeat)
        assert_holds(tmp_path / "all", passes[0] + passes[1])
    cli("unpack", tmp_path / names[1], "-o", tmp_path / "all", "--force")
    assert_same_result(Result.read(tmp_path / "all/pass-0001.fits"), results[3])


@pytest.mark.parametrize("kind", range(3))
def test_only_a_better_copy_replaces_a_result(kind, unpack, rng, tmp_path):
    result = make_result(rng)
    packets = packed(result, tmp_path, packet_pixels=100)
    worse = [packet for packet in packets if (run_of(packet)[0], run_of(packet)[1].start) != (kind, 0)]
    assert [unpack(stream).status for stream in (worse, worse, packets)] == [3, 3, 0]
    assert_holds(tmp_path / "all", [result])
    for _ in range(2):
        assert unpack(worse).out.endswith("pass-0002.fits\n")
    assert_same_result(Result.read(tmp_path / "all/pass-0001.fits"), result)


def test_results_that_differ_only_in_their_headers_are_both_kept(results, unpack, tmp_path):
    for name in ("M31", "M33"):
        results[0].header["OBJECT"] = name
        unpack(packed(results[0], tmp_path))
    kept = sorted((tmp_path / "all").iterdir())
    assert [Result.read(path).header["OBJECT"] for path in kept] == ["M31", "M33"]


def test_the_command_goes_on_from_a_count(cli, results, tmp_path):
    paths = [tmp_path / name for name in "ab"]
    for path, result in zip(paths, results, strict=False):
        result.write(path)
    outcome = cli("pack", *paths, "-o", tmp_path / "out", "--sequence-count", 7)
    assert "2 results" in outcome.out
    assert "next sequence count is 13." in outcome.out
    assert counts([(tmp_path / "out").read_bytes()]) == [7]
    cli("pack", *paths, "-o", tmp_path / "out", "--sequence-count", 16384).assert_refused("0 to 16383")
    cli("pack", *paths, "-o", paths[1], "--force").assert_refused("also an input")


def test_every_packet_is_bounded(rng, tmp_path):
    runs = [run_of(packet) for packet in packed(make_result(rng), tmp_path, packet_pixels=20)]
    longest = {kind: max(span.stop - span.start for own, span in runs if own == kind) for kind, _ in runs}
    assert longest == {0: 20, 1: 20, 2: 20}


@pytest.mark.parametrize("fractions", [[1], [0.5, 2]])
def test_a_quantized_result_is_checked_to_the_step(fractions, rng, tmp_path):
    ramps = make_ramps(rng, (12, 10, 40))
    ramps[:, 5, 20] = 65535
    result = exact = upramp.run(ramps, engine="model")
    for fraction in fractions:
        upramp.pack(result, tmp_path / "packets", quantize=fraction)
        result = upramp.unpack(tmp_path / "packets").result
    assert np.count_nonzero(result.slope_raw != exact.slope_raw) > 300
    assert (upramp.check(result).pixels, upramp.check(result).mismatches) == (256, 0)
    result.slope_raw[4, 20] = exact.slope_raw[4, 20] + (1 << result.header["DROPBITS"])
    assert upramp.check(result).mismatches == 1


def test_a_lost_window_packet_is_no_mismatch(rng, unpack, tmp_path):
    packets = packed(upramp.run(make_ramps(rng, (12, 10, 40)), engine="model"), tmp_path, packet_pixels=120)
    packets.remove(next(packet for packet in packets if run_of(packet)[0] == 2))
    unpack(packets, "out.fits")
    found = upramp.check(tmp_path / "out.fits")
    assert (found.pixels, found.mismatches) == (246, 0)


@pytest.mark.parametrize("first_copy", ["whole", "damaged"])
def test_unpacking_again_without_the_calibration_keeps_what_it_showed(rng, tmp_path, caplog, first_copy):
    truth = faulty(rng, reads=8)
    calibration = truth.calibration(tmp_path, TELEGRAPH=np.eye(*truth.active.shape, dtype=np.uint8))
    upramp.pack(upramp.run(truth.cube, calibration=calibration, **USUAL), link := tmp_path / "pass.bin")
    packets = link.read_bytes()
    link.write_bytes(packets if first_copy == "whole" else packets[:-1])
    (path,) = upramp.unpack(link, f"{tmp_path}/all/", calibration=calibration).paths
    before = Result.read(path)
    link.write_bytes(packets)
    assert upramp.unpack(link, f"{tmp_path}/all/").paths == (path,)
    assert "SUSPECT lacks" in caplog.text
    assert before.suspect.any()
    np.testing.assert_array_equal(Result.read(path).suspect, before.suspect)
    np.testing.assert_array_equal(Result.read(path).err, before.err)

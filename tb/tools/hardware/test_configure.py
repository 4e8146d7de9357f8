"""What `configure` writes, loaded by the C driver, gives what `run` gave."""

import os
import re
import shutil
import subprocess
import zlib
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import upramp
from examples.host.replay import SOURCES, Host
from tb.support.builds import ALL
from tb.tools.detectors import faulty
from upramp.hardware.export.c_header import c_header
from upramp.products.calibration.readout import stream_order
from upramp_hdl.registers import register_map
from upramp_hdl.verilog import core_verilog
from upramp_model import RESULT, Build, Window
from upramp_model.results import lost_result, mend_results, seal_results
from upramp_sim.harness.build import find_compiler, library
from upramp_sim.harness.harness import Harness

EXAMPLE = Path(__file__).parents[3] / "examples" / "host"
FROZEN = Path(__file__).parents[1] / "frozen"
SETTINGS = {"frame_time": 2, "gain": 1.5, "read_noise": 9, "skip": 2, "floor": 10, "window": (5, 2)}
SHAPE, READS = (16, 40), 10


def driver(folder, build):
    (folder / "upramp_regs.h").write_text(c_header(build))
    return Host(folder)


def board(name):
    return Harness(library(core_verilog(ALL[name], portable=True)))


def configured(folder, **options):
    upramp.configure(folder, **{"reads": READS, "size": SHAPE[::-1], "detectors": 2} | SETTINGS | options)
    return (folder / "upramp_config.bin").read_bytes()


@pytest.mark.parametrize(
    ("core", "calibrate"),
    [
        ("default", False),
        ("kalman-64", False),
        ("precise", False),
        ("precise", True),
        ("flight", True),
        pytest.param("sums-64-calibrated", True, marks=pytest.mark.slow),
    ],
)
def test_what_flies_is_what_was_tried(rng, tmp_path, core, calibrate):
    truth = faulty(rng, SHAPE, reads=READS, rate=np.geomspace(1, 9000, SHAPE[1]))
    cube = np.stack([truth.cube, truth.cube + 300 * (np.arange(READS) > 6)[:, None, None].astype(np.uint16)])
    options = {name: getattr(ALL[core], name) for name in ("estimator", "compact", "neighbours")}
    options |= {"calibration": truth.calibration(tmp_path)} if calibrate else {}
    tried = upramp.run(cube, engine="model", **SETTINGS, **options)

    configured(tmp_path, **options)
    order = stream_order(SHAPE, truth.maps.readout.outputs if calibrate else 1)
    stream = cube.reshape(2, READS, -1)[..., order].transpose(1, 2, 0)
    with board(core) as harness:
        flown, kept = driver(tmp_path, ALL[core]).fly(harness, tmp_path, stream)
    for field, plane in (("slope", tried.slope_raw), ("flags", tried.flags), ("nreads", tried.nreads)):
        assert np.array_equal(flown[field].T, plane.reshape(2, -1)[:, order])
    assert np.array_equal(np.sort(kept), np.sort(tried.window, axis=None))


def test_an_image_asks_for_the_least_core_and_the_loader_undoes_the_last_one(rng, tmp_path):
    calibration = faulty(rng, SHAPE).calibration(tmp_path)
    registers, host = register_map(ALL["flight"]), driver(tmp_path, ALL["flight"])
    images = [
        configured(tmp_path, build="flight", calibration=calibration, **own)
        for own in ({}, {"neighbours": False, "without": "robust", "check_bits": False})
    ]
    needs = [np.frombuffer(image, "<u4")[3:5].tolist() for image in images]
    assert [(version, registers["BUILD"].unpack(build)["NEIGHBOURS"]) for version, build in needs] == [
        (3, 1),
        (2, 0),
    ]
    with board("flight") as harness:
        for image, is_reset in zip(images, (False, True), strict=True):
            harness.write_register(registers["REFINEMENTS"].offset, 1)
            assert host.parse(image)
            assert host.load(harness)
            value = harness.read_register(registers["NEIGHBOURS"].offset)
            assert (value == registers["NEIGHBOURS"].reset) == is_reset
        assert harness.read_register(registers["REFINEMENTS"].offset) == 0


def test_check_bits_come_with_flight_and_three_copies_change_no_image(tmp_path):
    def image(**options):
        return configured(tmp_path, **options)

    (file := tmp_path / "i.toml").write_text('build = "flight"')
    compact = {"build": "precise", "compact": True}
    assert image(build="flight") == image(instrument=file) == image(**compact, check_bits=True)
    assert image(build="flight", triple=True) == image(build="flight") != image(**compact)
    assert image(instrument=file, check_bits=False) == image(**compact)
    assert [np.frombuffer(image(check_bits=on), "<u4")[3] for on in (False, True)] == [2, 3]


@pytest.mark.parametrize("check_bits", [True, False])
def test_the_driver_mends_only_results_that_have_check_bits(rng, tmp_path, check_bits):
    configured(tmp_path, check_bits=check_bits)
    host, stream = (
        driver(tmp_path, Build()),
        rng.integers(900, 930, (READS, SHAPE[0] * SHAPE[1], 2), np.uint16),
    )
    with board("default") as harness:
        results = host.fly(harness, tmp_path, stream)[0].ravel()
        assert host.recover() == 0
    damaged = results.copy()
    damaged.view("<u8")[[0, 7, -1]] ^= np.array([1 << 9, 1 << 63, 0b101], np.uint64)
    expected = damaged.copy()
    if check_bits:
        expected[:] = results
        expected[-1] = lost_result()[0]
    assert host.mend(damaged) == ((2, 1) if check_bits else (0, 0))
    assert np.array_equal(damaged, expected)
    assert host.mend(damaged) == (0, 0)


def test_the_driver_refuses_a_damaged_image_and_the_wrong_core(rng, tmp_path):
    host, truth, buffer = driver(tmp_path, Build()), faulty(rng, SHAPE), np.zeros(1 << 14, np.uint8)
    config = configured(tmp_path, calibration=truth.calibration(tmp_path))
    words = (tmp_path / "upramp_calibration.bin").read_bytes()
    configured(tmp_path / "other", calibration=faulty(rng, SHAPE).calibration(tmp_path, "other.fits"))

    def flipped(image):
        return (int.from_bytes(image) ^ 1 << int(rng.integers(8 * len(image)))).to_bytes(len(image))

    assert not any(
        host.parse(image) for image in (b"", config[:-4], words, *(flipped(config) for _ in range(50)))
    )
    assert host.parse(config)
    foreign = (tmp_path / "other" / "upramp_calibration.bin").read_bytes()
    assert not any(host.copy(image, buffer) for image in (foreign, words[:-4], flipped(words)))
    assert not buffer.any()
    with board("default") as harness:
        assert not host.load(harness)
        for options, suits in (
            ({"estimator": "kalman"}, False),
            ({"reads": 256}, False),
            ({"reads": 255}, True),
        ):
            assert host.parse(configured(tmp_path / "more", **options))
            assert host.load(harness) == suits
    with board("kalman-64") as harness:
        assert host.parse(configured(tmp_path / "more", estimator="kalman", neighbours=True))
        assert not host.load(harness)
    for core, compact in (("flight", False), ("precise", True)):
        with board(core) as harness:
            assert host.parse(configured(tmp_path / "more", estimator="kalman", compact=compact))
            assert not host.load(harness)


ON_ANY_HOST = r"""
#include <stdio.h>
#include "upramp_calibration.h"
#include "upramp_config.h"
#include "upramp_image.h"
static uint32_t file[4096];
static uint8_t buffer[8192];
int main(void) {
    static const uint8_t results[16] = {0, 0, 0, 0, 0, 0, 0, 0, 0x00, 0x80, 0xFE, 0xFF, 0x01, 0x02, 0x44, 0};
    upramp_result result = upramp_get_result(results, 1);
    upramp_setup setup;
    size_t size = fread(file, 1, sizeof file, stdin);
    if (!upramp_parse(&setup, upramp_config, sizeof upramp_config) || !upramp_parse(&setup, file, size) ||
        !upramp_copy_calibration(&setup, upramp_calibration, sizeof upramp_calibration, buffer)) return 1;
    printf("%ld %u %u %u ", (long)result.slope, result.nreads, result.flags, upramp_get_window(results, 6));
    for (size = 0; size < setup.calibration_size; size++) printf("%02x", buffer[size]);
    return 0;
}
"""


MENDING = r"""
#include <stdio.h>
#include "upramp_regs.h"
static uint8_t results[1 << 16];
int main(void) {
    size_t index, count = fread(results, sizeof(upramp_result), sizeof results / 8, stdin);
    for (index = 0; index < count; index++) {
        int found = upramp_mend_result(results, index);
        if (found < 0) upramp_lose_result(results, index);
        putchar(found);
    }
    return fwrite(results, sizeof(upramp_result), count, stdout) != count;
}
"""


@pytest.fixture(params=[None, ("powerpc-linux-gnu-gcc", "qemu-ppc")], ids=["native", "big-endian"])
def run_on_host(request, tmp_path):
    if (tools := request.param) and not all(map(shutil.which, tools)):
        pytest.skip("needs Debian's gcc-powerpc-linux-gnu and qemu-user")
    compiler, emulator = ([tools[0], "-static"], [tools[1]]) if tools else (find_compiler(), [])

    def run(main, given, sources=()):
        (tmp_path / "upramp_regs.h").write_text(c_header(Build(calibrated=True)))
        (tmp_path / "main.c").write_text(main)
        flags = ["-xc", "-std=c99", "-Wall", "-Werror", "-I.", f"-I{EXAMPLE}"]
        subprocess.run([*compiler, *flags, "main.c", *sources, "-o", "main"], cwd=tmp_path, check=True)
        return subprocess.check_output([*emulator, "./main"], cwd=tmp_path, input=given)

    return run


def test_the_header_mends_every_flip_and_finds_every_two_as_the_model_does(rng, run_on_host):
    flips = [sum(1 << bit for bit in bits) for count in range(3) for bits in combinations(range(64), count)]
    sound = rng.integers(0, 1 << 56, len(flips), np.uint64).view(RESULT)
    seal_results(sound)
    blank = np.array([0, 2**64 - 1], np.uint64)
    damaged = np.append(sound.view("<u8") ^ np.array(flips, np.uint64), blank).view(RESULT)
    said = run_on_host(MENDING, damaged.tobytes())
    found, results = np.frombuffer(said, np.int8, damaged.size), np.frombuffer(said[damaged.size :], RESULT)
    assert found.tolist() == [0] + [1] * 64 + [-1] * (2016 + blank.size)
    assert np.array_equal(results[:65], sound[:65])
    assert set(results[65:][["slope", "nreads", "flags"]].tolist()) == {
        (0, 0, upramp.Flag.UPSET | upramp.Flag.SUR_ERROR)
    }
    mended, lost = mend_results(damaged)
    assert np.array_equal(found, mended.astype(int) - lost)
    assert np.array_equal(results, damaged)


def test_the_header_and_the_images_are_right_in_either_byte_order(rng, tmp_path, run_on_host):
    config = configured(tmp_path, calibration=faulty(rng, SHAPE).calibration(tmp_path))
    *numbers, words = run_on_host(ON_ANY_HOST, config, SOURCES).decode().split()
    assert numbers == ["-98304", "513", "68", "513"]
    assert bytes.fromhex(words) == (tmp_path / "upramp_calibration.bin").read_bytes()[12:-4]


def test_no_image_with_a_good_crc_leads_the_driver_astray(rng, seed, tmp_path):
    configured(tmp_path, calibration=faulty(rng, SHAPE).calibration(tmp_path))
    (tmp_path / "upramp_regs.h").write_text(c_header(Build(calibrated=True)))
    flags = ["-xc", "-std=c99", "-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    sources = [Path(__file__).with_name("fuzz_images.c"), *SOURCES]
    command = [*find_compiler(), *flags, "-I.", f"-I{EXAMPLE}", *sources, "-o", "fuzz"]
    subprocess.run(command, cwd=tmp_path, check=True)
    # The driver allocates nothing, and the leak checker fails in containers.
    environment = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}
    counts = subprocess.check_output(["./fuzz", str(seed)], cwd=tmp_path, env=environment)
    tried, parsed, copied = map(int, counts.split())
    assert tried > parsed > copied > 100


@pytest.mark.parametrize(
    "keys",
    [
        "read_noise = 20",
        "calibrated_read_noise = 5",
        'calibration = "cal.fits"',
        'calibration = "cal.fits"\nread_noise = 20',
        'calibration = "cal.fits"\nread_noise = 20\ncalibrated_read_noise = 5',
    ],
)
@pytest.mark.parametrize("flags", [{}, {"read_noise": 11}])
def test_tables_designs_the_filter_that_configure_does(keys, flags, rng, tmp_path):
    faulty(rng, SHAPE).calibration(tmp_path, "cal.fits")
    file = tmp_path / "instrument.toml"
    file.write_text(f'estimator = "kalman"\ngain = 2\nframe_time = 3\nthreshold = 30\n{keys}')
    upramp.configure(tmp_path, instrument=file, reads=READS, skip=0, size=SHAPE[::-1], **flags)
    upramp.tables(tmp_path, instrument=file, reads=READS, **flags)
    assert (tmp_path / "upramp_tables.bin").read_bytes()[12:] in (tmp_path / "upramp_config.bin").read_bytes()


def test_the_manual_puts_the_window_where_it_says():
    page = (EXAMPLE.parents[1] / "docs" / "integrating" / "integration.md").read_text()
    rows = re.findall(r"within an (even|odd) output \| `(.+)` \| (\d+) \| (\d+) \|", page)
    assert [row[0] for row in rows] == ["even", "odd"]
    order, y = stream_order((12, 2048), 32), 3
    for x in (x for x in range(2048) if x % 64 <= 32):
        parity, formula, step, stride = rows[x // 64 % 2]
        start = eval(re.sub(r"(\d) (?=[y(])", r"\1 * ", formula).replace("/", "//"), {"x": x, "y": y})
        kept = order[Window(start=start, step=int(step), stride=int(stride)).indices]
        wanted = 2048 * np.arange(y, y + 8)[:, None] + np.arange(x, x + 32)
        assert np.array_equal(kept, wanted[:, ::-1] if parity == "odd" else wanted)


def test_the_frozen_images_still_load_and_their_calibration_makes_the_same_words(tmp_path):
    """Never write these files again: add those of a new version beside them."""
    config, words = ((FROZEN / f"{name}-1.bin").read_bytes() for name in ("config", "words"))
    assert (config[:8], words[:8]) == (b"UPRC\1\0\0\0", b"UPRW\1\0\0\0")
    assert zlib.crc32(words[:-4]).to_bytes(4, "little") == words[-4:]
    host = driver(tmp_path, ALL["precise"])
    assert host.parse(config)
    assert host.copy(words, np.zeros(host.setup.calibration, np.uint8))
    with board("precise") as harness:
        assert host.load(harness)
    configured(tmp_path, estimator="kalman", detectors=1, calibration=FROZEN / "calibration-1.fits.gz")
    assert (tmp_path / "upramp_calibration.bin").read_bytes() == words


def test_the_command_says_what_it_assumes_and_refuses_what_cannot_fly(cli, tmp_path):
    outcome = cli("configure", "-o", tmp_path / "a", "--reads", 9, "--size", "40x16", "--gain", 2)
    assert "--read-noise 7.4" in outcome.err
    assert "--gain" not in outcome.err
    for wrong in (
        ("--detectors", 5),
        ("--size", "9000"),
        ("--skip", 8),
        ("--row-gain", 1),
        ("--size", "wide"),
    ):
        cli("configure", "-o", tmp_path / "b", "--reads", 9, "--size", 8, *wrong).assert_refused()
    assert not (tmp_path / "b").exists()

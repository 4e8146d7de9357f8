"""What is packed comes back: exactly, or to the stated precision."""

from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits

import upramp
import upramp_model
from tb.tools.products.telemetry.streams import packed, received
from tb.tools.samples import assert_same_result, make_result
from upramp import Flag, Result, UprampError
from upramp.products.telemetry.rounding import to_codes, to_slopes

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def survey():
    """The model's fit of 71 reads of 1.5 e- each, with 7.4 e- of read noise and a hit in one row of 16."""
    rng = np.random.default_rng(0)
    ramps = 5000 + rng.poisson(1.5, (71, 128, 128)).cumsum(axis=0) + rng.normal(0, 7.4, (71, 128, 128))
    ramps[:, :8] += 900 * (np.arange(71)[:, None, None] >= rng.integers(4, 71, (8, 128)))
    fit = upramp_model.fit(np.rint(ramps), upramp_model.Settings(pixels=128 * 128, reads=71))
    planes = fit.results.reshape(128, 128)
    header = fits.Header({"TGROUP": 1.5, "DNSTEP": 1.0})
    return Result(slope_raw=planes["slope"], flags=planes["flags"], nreads=planes["nreads"], header=header)


@pytest.mark.parametrize(
    ("shape", "window_reads", "packet_pixels"),
    [((1, 1), 0, 1024), ((9, 13), 5, 16), ((1, 5, 7), 2, 17), ((3, 40, 70), 11, 8192)],
)
def test_any_values_come_back_exactly(shape, window_reads, packet_pixels, rng, tmp_path):
    result = make_result(rng, shape, window_reads)
    unpacked = received(packed(result, tmp_path, packet_pixels=packet_pixels), tmp_path)
    assert unpacked.complete
    assert_same_result(unpacked.result, result)


@pytest.mark.parametrize("values", [[0], [-(2**31)], [2**31 - 1], [-(2**31), 2**31 - 1], [-1, 0]])
@pytest.mark.parametrize("pixels", [15, 81, 1025, 2049])
def test_flat_and_extreme_planes(values, pixels, rng, tmp_path):
    plane = np.resize(np.array(values, np.int32), (1, pixels))
    result = replace(make_result(rng, plane.shape, 0), slope_raw=plane, flags=(plane < 0).astype(np.uint8))
    assert_same_result(received(packed(result, tmp_path, packet_pixels=4096), tmp_path).result, result)


def test_the_commands_give_the_same_file_back(cli, rng, tmp_path):
    before, packets, after = (tmp_path / name for name in ("a.fits", "a.bin", "b.fits"))
    result = make_result(rng, (2, 9, 13))
    result.header.extend(("HISTORY", f"{n} " * 20) for n in range(200))
    result.write(before)
    sent, arrived = cli("pack", before, "-o", packets), cli("unpack", packets, "-o", after)
    assert f"{8 * packets.stat().st_size / 234:.2f} bits a pixel, lossless" in sent.out
    assert (sent.status, sent.err, arrived.status, arrived.err) == (0, "", 0, "")
    assert after.read_bytes() == before.read_bytes()


def test_a_survey_takes_under_20_bits_a_pixel(survey, tmp_path):
    assert upramp.pack(survey, tmp_path / "a").bits_per_pixel < 20


@pytest.mark.parametrize("fraction", [0.1, 0.5, 4])
def test_quantizing_does_what_it_reports(fraction, survey, tmp_path):
    lossless, lossy = (
        upramp.pack(survey, tmp_path / "a"),
        upramp.pack(survey, tmp_path / "b", quantize=fraction),
    )
    back = upramp.unpack(tmp_path / "b").result
    noise = survey.slope[survey.flags == 0].std()
    error = (back.slope.astype(float) - survey.slope)[~survey.flagged(Flag.SUR_ERROR)]
    step = 2 ** back.header["DROPBITS"] * survey.lsb
    assert lossy.noise == pytest.approx(noise, rel=0.04)
    assert fraction * lossy.noise / 2 < step <= fraction * lossy.noise
    assert np.abs(error).max() <= 0.501 * step
    assert abs(error.mean()) < 4 * error.std() / error.size**0.5
    assert lossy.added_noise == pytest.approx(error.std(), rel=0.01)
    assert f"{lossy.added_noise:.3g} DN/s" in str(lossy)
    assert lossless.bits_per_pixel - lossy.bits_per_pixel > lossy.dropped_bits - 1
    assert (back.flags == survey.flags).all()
    assert (back.nreads == survey.nreads).all()
    assert not back.slope_raw[back.flagged(Flag.SUR_ERROR)].any()


@pytest.mark.parametrize("bits", [1, 2, 9])
@pytest.mark.parametrize("slope", [0, 1, -77, 49152])
def test_rounding_has_no_bias_even_with_no_noise(bits, slope):
    slopes = np.full(8192, slope, np.int32)
    assert abs((to_slopes(to_codes(slopes, 5, bits), 5, bits) - slopes).mean()) < 0.1


@pytest.mark.parametrize("bits", [1, 16, 31])
def test_rounding_does_not_wrap(bits):
    slopes = np.resize([-(2**31), 2**31 - 1], 999)
    assert np.abs(to_slopes(to_codes(slopes, 0, bits), 0, bits) - slopes).max() <= 2 ** (bits - 1)


def test_a_busy_scene_is_not_taken_for_noise(survey, rng, tmp_path):
    """The scene is 30 times the noise, and as often below zero as above so that it adds no photon noise."""
    header = fits.Header({"TGROUP": 1.5, "DNSTEP": 1.0, "GAIN": 1.0, "RDNOISE": 7.4})
    scene = rng.choice([-1, 0, 1], survey.flags.shape) * rng.integers(150_000, 450_000, survey.flags.shape)
    busy = replace(survey, slope_raw=survey.slope_raw + scene.astype(np.int32), header=header)
    noise = survey.slope[survey.flags == 0].std()
    assert upramp.pack(busy, tmp_path / "a", quantize=1).noise == pytest.approx(noise, rel=0.05)


def test_mistakes(cli, rng, tmp_path):
    path, output = tmp_path / "a.fits", tmp_path / "out"
    result = make_result(rng)
    result.write(path)
    cli("pack", path, "-o", path).assert_refused("also an input")
    cli("unpack", path, "-o", path).assert_refused("also an input")
    cli("pack", tmp_path / "gone", "-o", output).assert_refused("No such file")
    cli("unpack", tmp_path / "gone", "-o", output).assert_refused("No such file")
    cli("unpack", tmp_path, "-o", output).assert_refused("not a file")
    cli("unpack", path, "-o", output).assert_refused("no whole packet")
    cli("pack", path, "-o", output, "--quantize", 1).assert_refused("too few unflagged")
    for option, bad in [("quantize", 0), ("quantize", "nan"), ("apid", 2047), ("packet-pixels", 8193)]:
        cli("pack", path, "-o", output, f"--{option}", bad).assert_refused("must be")
    with pytest.raises(UprampError, match="one shape"):
        upramp.pack(replace(result, flags=result.flags[1:]), output)
    assert list(tmp_path.iterdir()) == [path]

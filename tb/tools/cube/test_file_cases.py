"""Files and headers of kinds that have misled other fitters: the right slope, and the right notice."""

import numpy as np
import pytest
from astropy.io import fits

import upramp
from tb.tools.cube.headers import TELEDYNE, image, write_reads
from tb.tools.samples import write_fits
from upramp import Flag, Result

pytestmark = pytest.mark.filterwarnings("error")

FULL = {"TGROUP": 1, "RDNOISE": 5, "GAIN": 1}
K = np.arange(40)


def spread(ramp, dtype=np.uint16, side=2):
    return np.tile(np.reshape(ramp, (-1, 1, 1)), (1, side, side)).astype(dtype)


def noisy(rng, rate=10, noise=5, reads=40, bias=1000):
    charge = rng.poisson(rate, (reads, 24, 32)).cumsum(axis=0)
    return np.rint(bias + charge + rng.normal(0, noise, charge.shape)).clip(0, 65535).astype(np.uint16)


@pytest.fixture
def run(cli, tmp_path):
    """The result, the summary and the notices."""

    def call(source, cards=FULL, *flags):
        if isinstance(source, np.ndarray):
            source = write_fits(tmp_path / "cube.fits", image(source, cards))
        outcome = cli("run", source, "-o", tmp_path / "out.fits", "--engine", "model", *flags)
        assert outcome.status == 0, outcome.err
        return Result.read(tmp_path / "out.fits"), outcome.out, outcome.err.splitlines()

    return call


def assert_one(notices, *words):
    assert len(notices) == 1, notices
    assert all(word in notices[0] for word in words), notices


@pytest.mark.parametrize(
    ("ramp", "cards", "slope", "flag", "said"),
    [
        (1000 + 50 * K, {"NFRAMES": 5, "FRMDIVSR": 8}, 80, 0, "values times 1.6 (FRMDIVSR / NFRAMES)"),
        (1000 + 50 * K, {"NFRAMES": 5, "FRMDIVSR": 8, "S_GRPSCL": "COMPLETE"}, 50, 0, "1 s (TGROUP)"),
        (np.minimum(2000 * K, 40959), {"NFRAMES": 5, "FRMDIVSR": 8}, 3200, Flag.OVERFLOW, "ceiling 65534.4"),
        (1000 + 10 * K, {"NFRAMES": 4, "RDNOISE": 10}, 10, 0, "5 e- (RDNOISE / sqrt(NFRAMES))"),
        (1000 + 10 * K, {"TGROUP": None, "GRPTIME": 5}, 2, 0, "5 s (GRPTIME)"),
        (np.minimum(1000 + 7000 * K, 60000), {"SATURATE": 59000}, 7000, Flag.OVERFLOW, "59000 DN (SATURATE)"),
        (1000 + 10 * (K % 10), {"NGROUPS": 10, "NINT": 4}, 10, 0, "(4 x 2 x 2), 10 reads in each ramp (NINT"),
    ],
)
def test_a_header_is_heeded_and_named(ramp, cards, slope, flag, said, run):
    result, summary, notices = run(spread(ramp), FULL | cards)
    np.testing.assert_allclose(result.slope, slope, rtol=1e-6)
    assert (result.flags == flag).all()
    assert said in summary
    assert not notices


def test_one_file_a_read(run, tmp_path):
    (tmp_path / "reads").mkdir()
    write_reads(tmp_path / "reads", [spread(1000 + 10 * K)] * 2, TELEDYNE, lambda r, k: {"INTTIME": 6 * k})
    result, summary, notices = run(tmp_path / "reads")
    np.testing.assert_allclose(result.slope, np.full((2, 2, 2), 10 / 6), rtol=1e-6)
    assert (result.slope.ndim, notices) == (3, [])
    assert "6 s (INTTIME)" in summary


@pytest.mark.parametrize("estimator", ["sums", "kalman"])
@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize("undefined", [np.nan, np.inf, 1e9])
def test_an_undefined_sample_costs_a_pixel_only_if_it_is_fitted(undefined, invert, estimator):
    cube = spread(1000 + 10 * K, np.float32, side=3)
    cube[20:, 2] += 2000
    cube = 65535 - cube if invert else cube
    cube[1, 0, 0] = cube[:3, 0, 1] = cube[2, 2, 0] = cube[20, 1, 1] = undefined
    result = upramp.run(cube, engine="model", estimator=estimator, invert=invert, frame_time=1, ceiling=60000)
    assert result.flags.tolist() == [[0, 0, 0], [0, Flag.SUR_ERROR, 0], [Flag.TRANSIENT] * 3]
    np.testing.assert_allclose(result.slope[result.flags != Flag.SUR_ERROR], 10, atol=1e-3)


def test_each_setting_is_marked(run, rng):
    _, summary, notices = run(noisy(rng), {"RDNOISE": 5}, "--gain", 1, "--skip", 2)
    marks = ("sums (default)", "skip 2 (flag)", "1.5 s (default)", "5 e- (RDNOISE)", "gain 1 (flag)")
    assert all(mark in summary for mark in (*marks, "ceiling 65535 DN (default)"))
    assert_one(notices, "assumed", "--frame-time 1.5")


def test_fine_steps_are_in_the_summary_and_get_no_notice(run, rng):
    _, summary, notices = run(noisy(rng) + rng.random((40, 24, 32)))
    assert ("steps of 0.00" in summary, notices) == (True, [])


def test_a_time_that_is_only_implied(run, rng):
    result, _, notices = run(noisy(rng), {"ESO DET SEQ1 DIT": 78, "ESO DET NDSAMPLES": 40})
    assert result.header["TGROUP"] == 2
    assert_one(notices, "assumed", "DIT", "--frame-time")


@pytest.mark.parametrize(
    ("flag", "keyword"),
    [("--frame-time", "TGROUP"), ("--gain", "GAIN"), ("--read-noise", "RDNOISE"), ("--ceiling", "SATURATE")],
)
def test_a_flag_that_contradicts_the_header(flag, keyword, run, rng):
    cards = FULL | {"SATURATE": 50000}
    assert not run(noisy(rng), cards, flag, cards[keyword])[2]
    assert_one(run(noisy(rng), cards, flag, 1.2 * cards[keyword])[2], flag, keyword)


@pytest.mark.parametrize("estimator", ["sums", "kalman"])
@pytest.mark.parametrize("rate", [0, 10, 1000])
def test_clean_data_get_no_notice(rate, estimator, run, rng):
    assert not run(
        noisy(rng, rate), FULL, "--estimator", estimator, *["--design-flux", "auto"] * (estimator == "kalman")
    )[2]


@pytest.mark.parametrize(("rate", "reset_noise"), [(100, 0), (1, 0), (0, 30)], ids=["lit", "faint", "dark"])
@pytest.mark.parametrize("invert", [False, True])
def test_resets_that_no_keyword_tells_of(rate, reset_noise, invert, run, rng):
    cube = np.concatenate(
        [noisy(rng, rate, reads=10, bias=rng.normal(1000, reset_noise, (24, 32))) for _ in "abc"]
    )
    cube, flags = (65535 - cube, ["--invert"]) if invert else (cube, [])
    assert_one(run(cube, FULL, *flags)[2], "resets before read 10, 20", "--ramp-reads 10")
    result, _, notices = run(cube, FULL, *flags, "--ramp-reads", 10)
    assert (result.slope.shape, notices) == ((3, 24, 32), [])
    assert np.median(result.slope) == pytest.approx(rate, abs=0.3)


def test_a_reset_in_one_pixel_is_no_spike_or_hit(run):
    assert_one(run(spread(1000 + 10 * (K[:30] % 10), side=1))[2], "--ramp-reads 10")
    for extra in (K == 20, K >= 20, K > 0, -0.4 * (K == 20)):
        assert not run(spread(1000 + 10 * K + 2000 * extra, side=1))[2]


@pytest.mark.parametrize(("floor", "invert"), [(0, False), (0, True), (300, False)])
def test_a_floor_that_was_not_given(floor, invert, run, rng):
    cube = noisy(rng)
    cube[:, 3, 4] = floor + np.maximum(0, 20 * K - 180)
    cube, flags = (65535 - cube, ["--invert"]) if invert else (cube, [])
    flags += ["--t", 4000, "--ratio-floor", 200]
    assert_one(run(cube, FULL, *flags)[2], f"--floor {floor}")
    result, _, notices = run(cube, FULL, *flags, "--floor", floor)
    assert result.flags[3, 4] and not notices


@pytest.mark.parametrize("noise", [1.5, 15])
def test_a_read_noise_far_from_the_one_given(noise, run, rng):
    notice = run(noisy(rng, rate=0, noise=noise))[2][0]
    assert float(notice.split("--read-noise ")[1].split(",")[0]) == pytest.approx(noise, rel=0.1)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (3000, ("TRANSIENT", "--read-noise")),
        (70000, ("OVERFLOW", "--ceiling")),
        (np.nan, ("SUR_ERROR", "--skip")),
    ],
)
@pytest.mark.parametrize(("rows", "share"), [(9, "38%"), (12, "50%"), (24, "100%")])
def test_a_large_share_flagged(change, words, rows, share, run, rng):
    cube = noisy(rng).astype(np.float32)
    cube[20:, :rows] = np.minimum(cube[20:, :rows] + change, 65535)
    assert_one(run(cube)[2], share, *words)


def test_ramps_that_fall(run, rng):
    assert_one(run(65535 - noisy(rng))[2], "give --invert")


def test_a_calibrated_run(cli, run, tmp_path):
    cube, maps = tmp_path / "sim.fits", tmp_path / "cal.fits"
    upramp.simulate(cube, size=64, reads=20, calibration=maps, border=4)
    clean, summary, notices = run(cube, {}, "--calibration", maps)
    assert not notices
    assert "e- (calibration)" in summary and "ceiling of each pixel (calibration)" in summary

    ramp, header = fits.getdata(cube).astype(np.float32), fits.getheader(cube)
    cards = {key: header[key] for key in ("TGROUP", "GAIN")}
    assert_one(run(np.tile(ramp, (2, 1, 1)), cards, "--calibration", maps)[2], "--ramp-reads 20")
    ramp[1, 30, 30], ramp[9, 40, 40] = np.nan, 1e9
    result, _, notices = run(np.tile(ramp, (2, 1, 1)), cards | {"NINT": 2}, "--calibration", maps)
    assert_one(notices, "2 wild samples")
    assert np.argwhere(result.slope_raw[1] != clean.slope_raw).tolist() == [[40, 40]]
    assert result.flags[1, 40, 40] == Flag.SUR_ERROR

    with fits.open(maps, memmap=False) as hdus:
        hdus["BIAS"].data[30, 30] += 1
        hdus.writeto(maps, overwrite=True)
    assert_one(run(cube, {}, "--calibration", maps)[2], "cal.fits", "checksum")


@pytest.fixture
def darks(rng):
    return np.array([noisy(rng, 0, reads=12, bias=rng.normal(1000, 30, (24, 32))) for _ in range(3)])


def test_darks_are_read_by_the_same_rules(darks, tmp_path, caplog):
    def seconds(source, **flags):
        caplog.clear()
        return upramp.darks(source, tmp_path / "out", **flags)["pixel_seconds"]

    wanted, joined = seconds(darks, frame_time=6, gain=1), darks.reshape(36, 24, 32)
    paths = write_reads(tmp_path, darks, TELEDYNE, lambda r, k: {"INTTIME": 6 * k})
    upramp.run(paths, tmp_path / "result.fits", engine="model")
    assert seconds([tmp_path / "result.fits", *paths], gain=1) == wanted
    cube = write_fits(tmp_path / "cube.fits", image(joined, {"GRPTIME": 6, "GAIN": 1}))
    seconds(cube, frame_time=2)
    assert "--ramp-reads 12" in caplog.text and "GRPTIME" in caplog.text
    assert seconds(cube, ramp_reads=12) == wanted


def test_calibrate_reads_by_the_same_rules(darks, tmp_path):
    wanted = upramp.calibrate(darks * 1.6, tmp_path / "cal.fits")["medians"]
    stored = darks.reshape(36, 24, 32).astype(np.float32)
    stored[17, 3, 4] = 1e9
    cube = write_fits(tmp_path / "cube.fits", image(stored, {"NINT": 3, "NFRAMES": 5, "FRMDIVSR": 8}))
    found = upramp.calibrate(cube, tmp_path / "cal.fits")["medians"]
    for plane in ("BIAS", "READ_NOISE"):
        assert found[plane] == pytest.approx(wanted[plane], rel=0.01)

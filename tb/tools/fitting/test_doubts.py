"""A fault that would leave a wrong slope with no flag gets a notice, and sound data get none."""

from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits

import upramp
from tb.tools.detectors import USUAL, faulty, plain
from upramp.products.calibration.maps import Maps
from upramp_model.parameters import ESTIMATORS

LAYOUTS = {"square": ((64, 64), 4, 4), "wide": ((40, 96), 2, 2)}
"""The frame's shape, its border and its outputs."""


class Scene:
    """6 DN of noise on a bias of 5000, at 1 e-/DN and 1 s a read. A test adds its own fault."""

    def __init__(self, rng, layout, *, sky=2.0, reads=40, lit=0, pattern=0, photons=True):
        """`lit` is how many lines of the border see the sky."""
        shape, self.border, self.outputs = LAYOUTS[layout]
        self.k, (self.y, self.x) = np.arange(reads)[:, None, None], np.indices(shape)
        rate = sky * plain(self.border - lit).active(shape)
        bias = rng.normal(5000, pattern, shape).round()
        charge = rng.poisson(rate, (reads, *shape)).cumsum(axis=0) if photons else rate * (self.k + 1)
        self.cube = bias + charge + rng.normal(0, 6, charge.shape)
        planes = {"BIAS": bias, "READ_NOISE": np.full(shape, 6.0), "BAD": np.zeros(shape, np.uint8)}
        self.maps = Maps(planes=planes, readout=plain(self.border, self.outputs))

    def drift_outputs(self):
        self.cube += self.k * np.array([3, -3, 2, -2])[self.x * self.outputs // self.x.shape[1]]


@pytest.fixture(params=list(zip(ESTIMATORS, LAYOUTS, strict=True)), ids="-".join)
def build(request):
    return request.param


@pytest.fixture
def scene(rng, build):
    return lambda **traits: Scene(rng, build[1], **traits)


@pytest.fixture
def notices(tmp_path, caplog, build):
    """Those of `run`. With `in_result`, `check` must also say these words, or both nothing."""

    def heard(job, *arguments, **settings):
        caplog.clear()
        return job(*arguments, **settings), "\n".join(caplog.messages)

    def of(scene, *, calibrated=True, cards=None, in_result=None, **options):
        calibration = tmp_path / "cal.fits" if calibrated else None
        scene.maps.write(tmp_path / "cal.fits", force=True)
        hdu = fits.PrimaryHDU(np.rint(scene.cube).astype(np.uint16), fits.Header(cards or {}))
        options = USUAL | {"estimator": build[0], "read_noise": None if calibrated else 6} | options
        result, text = heard(upramp.run, hdu, calibration=calibration, **options)
        if in_result is not None:
            _, checked = heard(upramp.check, result)
            for said in text, checked:
                assert in_result in said if in_result else not said, (said, text)
        return text

    return of


@pytest.mark.parametrize(("sky", "photons"), [(2, False), (0.7, True), (100, True)])
def test_a_border_that_sees_the_sky(scene, notices, sky, photons):
    made = scene(sky=sky, photons=photons, lit=scene().border)
    notices(made, in_result="--border 0")
    assert "--border 0" in notices(made, window=None)
    made.cube = 65535 - made.cube
    made.maps.planes["BIAS"] = 65535 - made.maps.planes["BIAS"]
    notices(made, invert=True, in_result="--border 0")


@pytest.mark.parametrize(("sky", "reads"), [(900, 20), (4000, 10)], ids=["flagged", "out of range"])
def test_a_border_so_bright_that_its_pixels_have_flags(scene, notices, sky, reads):
    notices(scene(sky=sky, reads=reads, lit=scene().border), in_result="--border 0")


def test_photon_noise_shows_a_lit_border_under_a_larger_noise_of_the_whole_frame(rng, scene, notices):
    made = scene(sky=4, lit=scene().border)
    made.cube += rng.normal(0, 15, made.k.shape)
    notices(made, in_result="--border 0")


def test_a_border_that_is_too_wide(scene, notices):
    notices(scene(sky=5, lit=scene().border // 2), in_result="smaller --border")


def test_a_subarray_with_references_on_only_some_sides(scene, notices):
    made = scene()
    made.cube += 2 * made.k * (made.y < made.border)
    notices(made, in_result="all four sides")


@pytest.mark.parametrize("sky", [0, 2])
def test_too_few_outputs(scene, notices, sky):
    made = scene(sky=sky)
    made.drift_outputs()
    notices(made, cards={"NOUTPUTS": made.outputs}, in_result="")
    made.maps = replace(made.maps, readout=plain(made.border))
    notices(made, in_result="check OUTPUTS")
    notices(made, cards={"NOUTPUTS": made.outputs}, in_result=f"--outputs {made.outputs}")


@pytest.mark.parametrize("step", [4, 16])
def test_rows_that_are_read_in_another_order(rng, notices, step):
    made = Scene(rng, "square")
    height = len(made.y)
    readout = replace(made.maps.readout, row_step=step)
    made.cube += 3 * made.k * np.argsort(readout.row_order(height))[made.y] / height
    notices(made, in_result="ROWSTEP")
    made.maps = replace(made.maps, readout=readout)
    assert "close together" not in notices(made, row_gain=1)


@pytest.mark.parametrize(
    ("cards", "keys", "words"),
    [
        ({"BORDER": 0}, "", "--border 0"),
        ({"FASTAXIS": -2}, "", "--fast-axis -2"),
        ({"DETECTOR": "NRS2"}, "", "made for NRS1"),
        ({"SUBSTRT1": 65}, "", "SUBSTRT1 = 65"),
        ({"GAIN": 2.0}, "", "--gain 1"),
        ({}, "outputs = 8", "--outputs 8"),
        ({}, "row_step = 4", "--row-step 4"),
        ({}, "border = 1", "--border 1"),
        ({}, "gain = 1.5", "--gain 1"),
    ],
)
def test_what_contradicts_the_calibration(scene, notices, tmp_path, cards, keys, words):
    made, same = scene(reads=8), {"DETECTOR": "NRS1", "SUBSTRT1": 1, "GAIN": 1.0, "FASTAXIS": 1}
    made.maps.header.update(same)
    (instrument := tmp_path / "instrument.toml").write_text(f"outputs = {made.outputs}")
    assert not notices(
        made, cards=same | {"DETECTOR": "nrs1", "GAIN": 1.03}, instrument=instrument, gain=None
    )
    instrument.write_text(keys)
    assert words in notices(made, cards=cards, instrument=instrument, gain=None)


def test_configure_compares_the_instrument_file_too(rng, tmp_path, cli):
    (tmp_path / "instrument.toml").write_text("outputs = 2\nreads = 8\nsize = 48")
    calibration = faulty(rng, (48, 48)).calibration(tmp_path)
    flags = "--instrument", tmp_path / "instrument.toml", "--calibration", calibration
    assert "OUTPUTS = 4" in cli("configure", "-o", tmp_path / "flight", *flags).err


def test_side_references_that_are_all_bad(scene, notices):
    made = scene()
    made.cube += 3 * made.k * made.y / len(made.y)
    made.maps.planes["BAD"][:, : made.border] = 1
    assert "side reference" not in notices(made)
    made.maps.planes["BAD"][:, -made.border :] = 1
    assert "side reference pixels of rows" in notices(made, in_result="not in BAD")


@pytest.mark.parametrize("calibrated", [True, False])
@pytest.mark.parametrize(
    ("axis", "name", "drift"), [("x", "columns", 1), ("x", "columns", 0.2), ("y", "rows", 1)]
)
def test_odd_and_even_lines_that_drift_apart(scene, notices, calibrated, axis, name, drift):
    made = scene(sky=0.2)
    made.cube += drift * made.k * (-1) ** getattr(made, axis)
    made.maps = replace(made.maps, odd_even=False)
    notices(made, calibrated=calibrated, in_result=f"odd and even {name}")


@pytest.mark.parametrize(("row", "jump"), [(17, 240), (25, -200), (None, 240)])
def test_side_references_that_jump_within_the_limit(scene, notices, row, jump):
    made = scene(sky=0.2)
    row = row or made.border
    made.cube[20:, row, :2] += jump
    notices(made, in_result=f"y = {row}, x = 0, 1", without="robust")
    made.cube[20:, row, :2] += 5000
    notices(made, in_result="", without="robust")


@pytest.mark.parametrize("noise", [0, 1])
def test_pixels_with_next_to_no_read_noise(scene, notices, noise):
    made = scene(sky=0, reads=8)
    made.maps.planes["READ_NOISE"][10:18, 20:28] = noise
    assert "64 pixels, the first at x = 20, y = 10" in notices(made)
    made.maps.planes["BAD"][10:18, 20:28] = 1
    assert not notices(made)


def test_a_slope_whose_read_noise_is_too_low_is_suspect(rng, tmp_path):
    truth = faulty(rng, reads=8)
    noise = np.full(truth.active.shape, 8.0)
    noise[10, 20:23] = 0, 1.9, 2.1
    result = upramp.run(truth.cube, calibration=truth.calibration(tmp_path, READ_NOISE=noise), **USUAL)
    assert np.argwhere(result.suspect & upramp.Suspect.LOW_NOISE.value).tolist() == [[10, 20], [10, 21]]


@pytest.mark.parametrize("calibrated", [True, False])
@pytest.mark.parametrize(
    ("sky", "order", "words"),
    [
        (100, [*range(6), *range(7, 11)], "from read 5 to read 6 (from 0), as if a read is missing"),
        (100, [*range(4), *range(5, 11)], "is missing"),
        (100, [*range(9), 10], "is missing"),
        (15, [*range(20), *range(22, 40)], "is missing"),
        (30, [*range(21), *range(20, 39)], "read 21 (from 0) is a copy"),
        (0, [*range(12), 11], "read 12 (from 0) is a copy"),
        (100, [*range(8), 9, 8, *range(10, 16)], "out of order"),
    ],
)
def test_a_read_that_is_missing_repeated_or_misplaced(scene, notices, calibrated, sky, order, words):
    made = scene(sky=sky)
    made.cube = made.cube[order]
    notices(made, calibrated=calibrated, in_result=words)


def test_a_shower_of_hits_is_no_missing_read(rng, scene, notices):
    made = scene(sky=30, reads=16)
    made.cube[9:] += 100 * (rng.random(made.x.shape) < 0.6)
    assert "missing" not in notices(made)


def test_a_few_stars_show_a_missing_read_in_one_of_several_exposures(rng, scene, notices):
    made = scene(sky=0, reads=12)
    stars = 200 * (rng.random(made.x.shape) < 0.03)
    made.cube = np.array([made.cube + stars * (made.k + (made.k > 6) * (n == 5)) for n in range(6)])
    assert notices(made, calibrated=False).startswith("detector or exposure 5: the pixels rise 2 times")


@pytest.mark.parametrize("calibrated", [True, False])
@pytest.mark.parametrize(("frames", "ceiling"), [(8, 57_800), (4, None)])
def test_a_well_that_fills_inside_the_last_group(scene, notices, calibrated, frames, ceiling):
    """`kalman` flags such a ramp TRANSIENT."""
    made = scene(sky=9600 / frames, reads=6 * frames)
    made.cube = made.cube.clip(0, 58_000).reshape(6, frames, *made.x.shape).mean(axis=1)
    made.maps.planes["READ_NOISE"] /= np.sqrt(frames)
    options = {"calibrated": calibrated, "estimator": "sums", "skip": 0, "read_noise": 6 / np.sqrt(frames)}
    text = notices(made, ceiling=ceiling, in_result="fall short in their last read", **options)
    assert "fall short" not in notices(made, ceiling=float(text.split("--ceiling ")[1].split()[0]), **options)


@pytest.mark.parametrize("pattern", [15, 140, 700])
@pytest.mark.parametrize(("turn", "words"), [(np.flipud, "upside down"), (np.fliplr, "mirrored")])
def test_a_calibration_that_is_turned(scene, notices, pattern, turn, words):
    made = scene(reads=8, pattern=pattern)
    assert not notices(made)
    made.maps.planes["BIAS"] = turn(made.maps.planes["BIAS"])
    assert words in notices(made)


def test_a_smooth_bias_that_is_upside_down(scene, notices):
    made = scene(reads=8)
    made.cube += 2 * made.y
    made.maps.planes["BIAS"] += 2 * made.y[::-1]
    assert "upside down" in notices(made)


def test_the_calibration_of_another_detector(scene, notices):
    made = scene(reads=8, pattern=100)
    made.maps = scene(reads=8, pattern=100).maps
    assert "this detector's" in notices(made)


def test_a_bias_that_holds_only_reset_noise_is_no_other_detectors(rng, scene, notices):
    made = scene(reads=8)
    made.cube += rng.normal(0, 30, made.x.shape)
    made.maps.planes["BIAS"] += rng.normal(0, 30, made.x.shape)
    assert not notices(made)


def test_pixels_that_are_full_from_the_start_say_nothing_of_the_bias(scene, notices):
    made = scene(reads=8, pattern=140, sky=40_000)
    made.cube = made.cube.clip(0, 65535)
    assert "BIAS" not in notices(made)


@pytest.mark.parametrize("order", [[0, 2, 1, 3], [0, 1, 2, 3, 5, 4]])
def test_detectors_that_are_swapped(scene, notices, order):
    every = [scene(reads=8, pattern=140) for _ in order]
    made, (first, second) = every[0], np.flatnonzero(order != np.arange(len(order)))
    made.cube = np.array([each.cube for each in every])
    made.maps.planes["BIAS"] = np.array([every[n].maps.planes["BIAS"] for n in order])
    text = notices(made)
    assert f"exposure {first} (and likewise {second})" in text
    assert f"the BIAS of its detector {second}" in text


@pytest.mark.parametrize("reads", [7, 30])
@pytest.mark.parametrize("rate", [0, 40, np.geomspace(1, 9000, 48)], ids=["dark", "sky", "stars"])
def test_a_right_calibration_gets_no_notice(rng, scene, notices, reads, rate):
    made, truth = scene(reads=2), faulty(rng, reads=reads, rate=rate)
    made.cube, made.maps = truth.cube, truth.maps
    said = notices(made).splitlines()
    assert not [line for line in said if "have OVERFLOW" not in line]


def test_outputs_that_drift_down_in_a_dark_are_no_falling_ramps(scene, notices):
    made = scene(sky=0)
    made.cube -= 3 * made.k
    notices(made, in_result="")


def test_the_commands_print_the_notice_and_succeed(rng, tmp_path, cli):
    made = Scene(rng, "square", lit=4)
    np.save(tmp_path / "cube.npy", np.rint(made.cube).astype(np.uint16))
    made.maps.write(tmp_path / "cal.fits")
    flags = "--engine", "model", "--calibration", tmp_path / "cal.fits"
    ran = cli("run", tmp_path / "cube.npy", "-o", tmp_path / "out.fits", *flags)
    cli("pack", tmp_path / "out.fits", "-o", tmp_path / "link")
    unpacked = [cli("unpack", tmp_path / "link", "-o", f"{tmp_path}/{name}") for name in ("got.fits", "all/")]
    for outcome in ran, cli("check", tmp_path / "out.fits"), *unpacked:
        assert outcome.status == 0
        assert "the reference pixels climb" in outcome.err

    packets = (tmp_path / "link").read_bytes()
    (tmp_path / "link").write_bytes(packets[: len(packets) // 2] + packets[len(packets) // 2 + 10 :])
    damaged = cli("unpack", tmp_path / "link", "-o", tmp_path / "part.fits")
    assert damaged.status == 3
    assert "the reference pixels climb" in damaged.err

import json
import tracemalloc
import zlib

import numpy as np
import pytest
from astropy.io import fits

import upramp
from upramp.cube import open_cube
from upramp.settings.simulated import PARAMETERS

SPECTRUM = {
    "format_version": 1,
    "hits_per_second_per_pixel": 0.01,
    "spectrum": {"edges_e": [700, 800, 900], "rates": [0, 0.01]},
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cube.fits"


@pytest.mark.parametrize(("size", "detectors", "shape"), [(1, 1, (5, 1, 1)), (33, 3, (3, 5, 33, 33))])
def test_the_file_is_standard_and_holds_its_settings(cli, path, size, detectors, shape):
    flags = f"--size {size} --detectors {detectors} --reads 5 --gain 2 --frame-time 3 --read-noise 12"
    flags += " --noise-spread 0.1 --spill 0.1"
    assert cli("simulate", "-o", path, *flags.split()).status == 0
    with fits.open(path) as hdus:
        hdus.verify("exception")
        assert (hdus["SCI"].data.shape, hdus["SCI"].data.dtype) == (shape, np.uint16)
        assert hdus["FLUX"].shape == (*shape[:-3], size, size)
        assert all(hdus[0].header.comments[known.keyword] == known.meaning for known in PARAMETERS.values())
        assert hdus[0].header["FULLDN"] == 5000 + 0.98 * 55000 / 2
    with open_cube(path) as cube:
        assert (cube.gain, cube.frame_time, cube.read_noise) == (2, 3, 12)


def test_the_truth_describes_the_ramps(path, seed):
    quiet = {"read_noise": 1, "reset_anomaly": 0, "stars": 0, "galaxies": 0}
    upramp.simulate(
        path, size=24, reads=9, detectors=2, seed=seed, sky=20, hit_rate=0.01, most_charge=900, **quiet
    )
    with fits.open(path) as hdus:
        cube, hits, flux = hdus["SCI"].data.astype(float), hdus["HITS"].data, hdus["FLUX"].data
        listed = np.zeros_like(cube)
        np.add.at(listed, (hits["DETECTOR"], hits["READ"], hits["Y"], hits["X"]), hits["CHARGE"])
        left = np.diff(cube, axis=1) - listed[:, 1:] - 1.5 * flux[:, None]
        assert len(hits) > 50
    assert np.abs(left).max() < 40
    assert abs(left.mean()) < 0.4


def test_a_seed_repeats_and_detectors_differ(path, seed):
    def cube(seed):
        upramp.simulate(path, size=8, reads=3, detectors=2, seed=seed)
        return fits.getdata(path, "SCI")

    first = cube(seed)
    assert np.array_equal(first, cube(seed))
    assert not np.array_equal(first, cube(seed ^ 1))
    assert not np.array_equal(*first)


@pytest.mark.parametrize(
    ("flags", "checksum"),
    [
        (
            "--size 33 --reads 5 --detectors 2 --hot-fraction 0.1 --seed 3 --array-seed 2 --orbit saa",
            0x83BFA6,
        ),
        ("--size 64 --reads 20 --read-noise 12 --gain 2.2 --sky 3000", 0xF205D0B5),
        ("--size 40 --reads 12 --realistic --seed 5 --array-seed 1 --sky 4000 --hit-rate 0.01", 0x9404AC69),
        (
            "--size 32 --reads 6 --detectors 2 --realistic --outputs 2 --gain 2 --dead-fraction 0.05"
            " --orbit saa",
            0xC6AA9087,
        ),
    ],
)
def test_released_flags_give_the_released_cubes(cli, path, flags, checksum):
    cli("simulate", "-o", path, *flags.split())
    assert zlib.crc32(fits.getdata(path, "SCI").astype("<u2").tobytes()) == checksum


@pytest.mark.parametrize(("size", "outputs"), [(9, 1), (131, 1), (200, 2), (256, 4)])
def test_realistic_suits_the_outputs_to_the_size_and_yields_to_a_flag(cli, path, size, outputs):
    cli("simulate", "-o", path, "--size", size, "--reads", 1, "--realistic", "--nonlinearity", 0)
    header = fits.getheader(path)
    assert [header[key] for key in ("BORDER", "OUTPUTS", "NONLIN", "NOISESP")] == [4, outputs, 0, 0.15]


@pytest.mark.parametrize(("detectors", "gain", "bend"), [(1, 1, 0), (3, 2.5, 0), (2, 2, 0.05)])
def test_the_true_calibration_undoes_the_flaws(path, tmp_path, seed, detectors, gain, bend):
    maps, rays = tmp_path / "cal.fits", {"hit_rate": 0, "dead_fraction": 0.01, "sky": 400, "bend": bend}
    upramp.simulate(
        path, size=48, detectors=detectors, seed=seed, gain=gain, realistic=True, calibration=maps, **rays
    )
    flux = fits.getdata(path, "FLUX")
    plain, own = (
        upramp.run(path, engine="model", estimator="kalman", design_flux=400, calibration=file)
        for file in (None, maps)
    )
    for result, least, most in ((plain, 5, 1e3), (own, 0.9, 1.1)):
        sound = (flux > 0) & (result.flags == 0)
        assert least < np.sqrt(np.mean((gain * result.slope - flux)[sound] ** 2 * 100 / flux[sound])) < most
    assert np.array_equal(own.flagged(upramp.Flag.NONFUNC), fits.getdata(maps, "BAD") > 0)


def test_a_harsh_cube_names_its_tracks_and_telegraph_pixels(path, tmp_path, seed):
    maps = tmp_path / "cal.fits"
    upramp.simulate(
        path, size=48, reads=5, detectors=2, seed=seed, harsh=True, hit_rate=0.01, calibration=maps
    )
    hits, steps = fits.getdata(path, "HITS"), fits.getdata(path, "TELEGRAPH")
    assert 2 < len(hits) / len(set(zip(hits["DETECTOR"], hits["TRACK"], strict=True))) < 6
    assert np.array_equal(steps > 0, fits.getdata(maps, "TELEGRAPH") > 0)
    assert 10 <= steps[steps > 0].min() < steps.max() <= 90


def test_the_calibration_may_not_replace_the_cube(cli, path):
    cli("simulate", "-o", path, "--calibration", path).assert_refused("both")


def test_a_dark_has_only_dark_current(cli, path):
    cli("simulate", "-o", path, "--size", 16, "--reads", 2, "--dark", "--orbit", "saa")
    assert fits.getdata(path, "FLUX") == pytest.approx(0.005)
    assert fits.getval(path, "HITRATE") == 1.3e-3


def test_memory_does_not_grow_with_the_reads(path):
    def peak(reads):
        tracemalloc.start()
        upramp.simulate(path, size=96, reads=reads, dark=True, harsh=True)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(200) - peak(4) < 20 * 96 * 96 * 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_measured_spectrum_sets_the_rate_and_the_charges(path, tmp_path, seed, encoding):
    text = json.dumps(SPECTRUM | {"note": "été"}, ensure_ascii=False)
    (tmp_path / "darks.json").write_text(text, encoding=encoding)
    upramp.simulate(path, size=64, reads=20, dark=True, seed=seed, spectrum=tmp_path)
    charges = fits.getdata(path, "HITS")["CHARGE"]
    assert charges.size == pytest.approx(0.01 * 64**2 * 30, rel=0.15)
    assert 800 <= charges.min() < charges.max() <= 900


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("{", "not the JSON"),
        ("[]", "format_version"),
        (json.dumps(SPECTRUM | {"format_version": 2}), "upgrade"),
        (json.dumps(SPECTRUM | {"hits_per_second_per_pixel": float("nan")}), "NaN"),
        (json.dumps(SPECTRUM | {"spectrum": {"edges_e": [9, 8], "rates": [1]}}), "must rise"),
        (json.dumps(SPECTRUM | {"spectrum": {"edges_e": [8, 9], "rates": [0]}}), "no hits"),
    ],
)
def test_a_broken_spectrum_is_refused(cli, path, tmp_path, content, words):
    (tmp_path / "darks.json").write_text(content)
    cli("simulate", "-o", path, "--spectrum", tmp_path / "darks.json").assert_refused("darks.json", words)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--size 0", "size"),
        ("--reads 0", "reads"),
        ("--detectors 5", "detectors"),
        ("--seed -1", "seed"),
        ("--realistic --size 8", "no active pixel"),
        ("--outputs 3", "equal strips"),
        ("--size 64 --border 4 --outputs 16", "wider than the border"),
        ("--gain 0", "gain"),
        ("--coupling 1.5", "coupling"),
        ("--diffusion 20", "pixel pitch"),
        ("--frame-time nan", "frame time"),
        ("--read-noise -1", "read noise"),
        ("--hit-rate 5", "one hit a read"),
        ("--least-charge 1e5", "most charge"),
        ("--dark --sky 0", "not both"),
        ("--orbit saa --hit-rate 0", "not both"),
    ],
)
def test_impossible_settings_are_refused(cli, path, flags, words):
    cli("simulate", "-o", path, *flags.split()).assert_refused(words)
    assert not list(path.parent.iterdir())


def test_a_misspelt_setting_is_refused(path):
    with pytest.raises(upramp.UprampError, match="readnoise"):
        upramp.simulate(path, readnoise=3)

import json
import tomllib

import numpy as np
import pytest
from astropy.io import fits

import upramp
from tb.tools.foreign_darks import make_darks
from upramp.measuring.dark_frames import job
from upramp.measuring.dark_frames.bad_pixels import Fault
from upramp.measuring.dark_frames.tracks import find_tracks

RATE = "hits_per_second_per_pixel"
HUBBLE = {"rate": 1.3e-4, "frame_time": 200, "noise": 15, "gain": 2.3, "hot_currents": (0.5, 5)}


@pytest.fixture
def measure(tmp_path, monkeypatch):
    """The summary and the mask. Drawing takes longer than the measurement, so it is left out."""
    monkeypatch.setattr(job, "save_plots", lambda *_: None)

    def call(cubes, **settings):
        return upramp.darks(cubes, tmp_path / "out", **settings), fits.getdata(
            tmp_path / "out/bad_pixels.fits"
        )

    return call


@pytest.mark.parametrize(
    "detector",
    [
        pytest.param(
            {"rate": 1.3e-4, "reads": 71, "shape": (300, 300), "hot_currents": (4, 50)}, id="survey"
        ),
        pytest.param(
            {"rate": 2e-3, "noise": 22, "gain": 2.5, "reads": 50, "hot_currents": (20, 300)}, id="noisy"
        ),
        pytest.param({"rate": 5e-3, "gain": 12, "shape": (40, 300)}, id="coarse"),
        pytest.param({"rate": 1e-2, "tails": 4, "hot_currents": (30, 300)}, id="heavy tails"),
        pytest.param({"rate": 0.1, "charges": (100, 2000), "hot_currents": (50, 300)}, id="storm"),
        pytest.param(HUBBLE | {"reads": 14}, id="long reads"),
        pytest.param(HUBBLE | {"reads": 14, "exposures": 12, "shape": (48, 48)}, id="every pixel hit"),
        pytest.param(HUBBLE | {"reads": 2, "exposures": 10}, id="pairs of reads"),
    ],
)
def test_the_rate_is_recovered_and_only_hot_pixels_are_masked(measure, rng, detector):
    made = make_darks(rng, **detector)
    found, mask = measure(made.cube, gain=detector.get("gain", 1), frame_time=detector.get("frame_time", 1.5))
    assert found[RATE] == pytest.approx(detector["rate"], rel=0.15)
    assert not mask[~made.hot].any()
    assert np.mean(mask[made.hot] > 0) > 0.9
    assert found["bad_pixel_fraction"] == np.mean(mask > 0)


@pytest.mark.parametrize("index", [1.2, 2.2])
def test_the_spectrum_is_recovered(measure, rng, index):
    found, _ = measure(make_darks(rng, rate=5e-3, gain=3, index=index, charges=(300, 9000)).cube, gain=3)
    edges, rates = np.array(found["spectrum"]["edges_e"]), np.array(found["spectrum"]["rates"])
    assert found["spectrum"]["index"] == pytest.approx(index, abs=0.12)
    assert rates[edges[1:] < 250].sum() < 0.01 * rates.sum()


def test_symmetric_noise_is_not_taken_for_hits(measure, rng):
    found, _ = measure(make_darks(rng, rate=0, tails=3, reads=7, exposures=4).cube)
    assert sum(found["spectrum"]["errors"]) > 0
    assert found[RATE] < 4 * found[f"{RATE}_error"]


def test_three_reads_mask_nothing_but_keep_hot_pixels_out_of_the_rate(measure, rng, caplog):
    found, mask = measure(make_darks(rng, rate=1e-3, reads=3, frame_time=50).cube, frame_time=50)
    assert found[RATE] == pytest.approx(1e-3, rel=0.15)
    assert not mask.any()
    assert "may be hot" in caplog.text


def test_each_kind_of_fault_is_named(measure, rng):
    cube = make_darks(rng, rate=1e-3, hot_fraction=0).cube[0].astype(float)
    cube[:, 0, 0] += 200 * np.arange(30)
    cube[::2, 0, 1] += 300
    cube[:, 0, 2] = 0
    cube[9, 0, 3] = np.nan
    cube[1:, 0, 4] = 65535  # One hit filled it.
    _, mask = measure(cube)
    assert mask[0, :5].tolist() == [Fault.HOT, Fault.NOISY, Fault.DEAD, Fault.UNDEFINED, 0]


def test_detectors_get_masks_of_their_own(measure, rng):
    made = [make_darks(rng, rate=1e-3, shape=(48, 48), hot_currents=(50, 300)) for _ in range(2)]
    _, mask = measure(np.concatenate([own.cube for own in made]), detectors=True)
    assert np.array_equal(mask > 0, [own.hot for own in made])


def test_falling_ramps_need_invert(measure, rng, caplog):
    cube = 65535 - make_darks(rng, rate=2e-3).cube
    assert measure(cube)[0][RATE] == 0
    assert "--invert" in caplog.text
    assert measure(cube, invert=True)[0][RATE] == pytest.approx(2e-3, rel=0.15)


def test_uneven_read_times_are_taken_from_the_file(measure, rng, tmp_path):
    [cube] = make_darks(rng, rate=1e-3, reads=7, frame_time=10, hot_fraction=0).cube
    reads = [fits.ImageHDU(cube[k], fits.Header({"SAMPTIME": 10.0 * k}), "SCI") for k in (6, 3, 1, 0)]
    fits.HDUList([fits.PrimaryHDU(), *reads]).writeto(tmp_path / "dark.fits")
    assert measure(tmp_path / "dark.fits")[0][RATE] == pytest.approx(1e-3, rel=0.15)


def test_the_command_measures_simulated_darks_and_simulate_takes_the_result(cli, tmp_path, seed):
    paths, out = [tmp_path / f"dark{n}.fits" for n in range(2)], tmp_path / "out"
    detector = {"size": 64, "reads": 40, "dark": True, "gain": 2, "frame_time": 4, "hot_fraction": 0.02}
    for n, path in enumerate(paths):
        upramp.simulate(path, detectors=2, seed=seed ^ n, hit_rate=1e-3, **detector)
    assert cli("darks", *paths, "-o", out).status == 0
    found = json.loads((out / "darks.json").read_text())
    assert found[RATE] == pytest.approx(1e-3, rel=0.15)
    assert np.array_equal(fits.getdata(out / "bad_pixels.fits") > 0, fits.getdata(paths[0], "FLUX") > 1)
    assert {path.name for path in out.glob("*.png")} == {"bad_pixels.png", "histogram.png", "spectrum.png"}

    upramp.simulate(
        tmp_path / "again.fits", spectrum=out / "darks.json", seed=seed, **detector | {"size": 128}
    )
    first, again = (fits.getdata(path, "HITS")["CHARGE"] for path in (paths[0], tmp_path / "again.fits"))
    assert np.median(again) == pytest.approx(np.median(first), rel=0.25)


def test_pixels_that_touch_are_one_track_but_not_round_the_end_of_a_row():
    image = np.array([[1, 0, 0, 0, 7], [0, 2, 0, 0, 0], [0, 9, 3, 0, 4], [5, 0, 0, 0, 0], [0, 0, 0, 0, 6]])
    places = np.flatnonzero(image)
    tracks = find_tracks(places, image.flat[places], 5, 10**6)
    found = zip(image.flat[places[tracks.peaks]], tracks.charges, tracks.pixels, strict=True)
    assert sorted(found) == [(4, 4, 1), (6, 6, 1), (7, 7, 1), (9, 20, 5)]


@pytest.mark.parametrize("rate", [3e-4, 6e-3])
def test_a_track_counts_once_with_all_its_charge(measure, tmp_path, seed, rate):
    path, clean = tmp_path / "dark.fits", {"border": 0, "telegraph_fraction": 0, "output_drift": 0}
    upramp.simulate(path, size=96, reads=40, harsh=True, dark=True, hit_rate=rate, seed=seed, **clean)
    found, hits = measure(path)[0], fits.getdata(path, "HITS")
    hits = hits[hits["READ"] > 3]
    charges = np.bincount(hits["TRACK"], hits["CHARGE"])[np.unique(hits["TRACK"])]
    assert found[RATE] == pytest.approx(charges.size / (96**2 * 36 * 1.5), rel=0.08)
    assert 4 < found["pixels_per_hit"] < 8
    below = np.cumsum([0, *found["spectrum"]["rates"]])
    median = np.interp(below[-1] / 2, below, found["spectrum"]["edges_e"])
    assert median == pytest.approx(np.median(charges), rel=0.1 if rate < 1e-3 else 0.35)


@pytest.mark.parametrize("coupling", [0, 0.012])
@pytest.mark.parametrize(
    ("source", "detector"),
    [
        ("hits", {"hit_rate": 1e-3, "hot_fraction": 0}),
        # Many of these hot pixels fill and spill.
        ("hot pixels", {"hit_rate": 1e-5, "hot_fraction": 0.02, "frame_time": 30}),
    ],
)
def test_the_coupling_is_measured_and_handed_on(measure, tmp_path, seed, coupling, source, detector):
    truth = {"coupling": coupling, "diagonal_coupling": coupling / 4}
    upramp.simulate(
        tmp_path / "dark.fits", size=96, reads=30, harsh=True, dark=True, seed=seed, **detector, **truth
    )
    assert measure(tmp_path / "dark.fits")[0]["coupling"]["source"] == source
    written = tomllib.loads((tmp_path / "out/instrument.toml").read_text())
    assert {name: written.get(name, 0) for name in truth} == pytest.approx(truth, abs=0.001)
    assert ("coupling" in written) == bool(coupling)


def test_darks_without_hits_say_so(cli, rng, tmp_path):
    np.save(tmp_path / "dark.npy", np.full((6, 20, 20), 7.5))
    outcome = cli("darks", tmp_path / "dark.npy", "-o", tmp_path / "out")
    assert outcome.status == 0
    assert "0 hits are too few" in outcome.err


@pytest.mark.parametrize(
    ("shapes", "flags", "words"),
    [
        ([(2, 20, 20)], "", "two reads"),
        ([(9, 4, 4)], "", "256 pixels"),
        ([(9, 20, 20), (9, 20, 30)], "", "frames of"),
        ([(9, 20, 20), (9, 20, 20)], "", "twice"),
        ([(9, 20, 20)], "--gain 0", "gain"),
        ([(9, 20, 20)], "--skip 8", "skip"),
    ],
)
def test_unusable_darks_are_refused(cli, rng, tmp_path, shapes, flags, words):
    paths = [tmp_path / f"{shape[-1]}.npy" for shape in shapes]
    for path, shape in zip(paths, shapes, strict=True):
        np.save(path, rng.integers(100, size=shape))
    cli("darks", *paths, "-o", tmp_path / "out", *flags.split()).assert_refused(words)
    assert not (tmp_path / "out").exists()

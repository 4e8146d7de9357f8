import json
import re
import shlex
from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits

import upramp
from upramp.estimators import PROFILES
from upramp.settings.simulated import make_instrument
from upramp.simulating import intervals
from upramp.simulating.characterization import job
from upramp.simulating.characterization.batch import Batch, observe
from upramp.simulating.characterization.bench import Bench
from upramp.simulating.characterization.performance import measure
from upramp.simulating.characterization.score import Score
from upramp.simulating.characterization.search import choose, flags_of_each
from upramp_model import Flag
from upramp_model.parameters import ESTIMATORS

SMALL = {"size": 24, "exposures": 4, "reads": 14}


def make_bench(seed, estimator="sums", size=32, reads=20, **settings):
    return Bench(
        instrument=make_instrument(settings), estimator=estimator, size=size, reads=reads, skip=3, seed=seed
    )


@pytest.mark.parametrize("calibrated", [False, True])
@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_searchs_short_cut_changes_no_flag(seed, estimator, calibrated):
    bench = make_bench(seed, estimator, hit_rate=0.01, least_charge=20, stars=1e5, realistic=calibrated)
    bench, tuning = bench.calibrated() if calibrated else bench, PROFILES[estimator]
    [batch] = bench.batches("test", 1)
    counts = set()
    for trial, flags in flags_of_each(
        bench, batch, tuning.grid(bench.assumed) + tuning.presets(bench.assumed)
    ):
        assert np.array_equal(flags, bench.fit(trial, batch.reads)["flags"]), trial.name
        counts.add(np.count_nonzero(flags))
    assert len(counts) > 5


def test_the_figures_count_what_they_say():
    hit, full = Flag.TRANSIENT, Flag.OVERFLOW
    # Hits in the pixel, the read of the hit, flux, flags.
    pixels = [(1, 9, 1, hit), (1, 4, 1, full), (1, 9, 1, 0), (1, 3, 1, 0), (2, 9, 1, hit), (0, 0, 1, hit)]
    pixels += [(0, 0, 1, 0), (1, 9, 1e5, full)]
    hits, read, flux, flags = np.transpose(pixels)[:, None]
    batch, score = Batch(None, flux, hits, read, hits, None, np.False_, np.False_), Score(make_bench(0))
    score.add_flags(batch, flags.astype(np.uint8))
    score.add_shower(batch, flags.astype(np.uint8))
    figures = score.flag_figures()
    expected = {
        "completeness": 2 / 3,
        "completeness_of_all_hits": 2 / 4,
        "purity": 2 / 3,
        "pixel_loss": 3 / 8,
    }
    assert {name: figures[name]["value"] for name in expected} == expected
    assert figures["false_flags"] == 1


@pytest.mark.parametrize("scatter", [0, 0.1])
def test_intervals_hold_the_truth_95_times_in_100(rng, scatter):
    tries = np.full(12, 400)
    runs = rng.binomial(tries, rng.uniform(0.8 - scatter, 0.8 + scatter, (1500, tries.size)))
    for estimator in intervals.share, intervals.mean:
        estimates = [estimator(successes, tries) for successes in runs]
        assert 0.92 < np.mean([own["low"] <= 0.8 <= own["high"] for own in estimates]) < 0.99


def test_no_false_flag_in_a_few_does_not_prove_purity():
    assert intervals.share([50, 50], [50, 50])["low"] == pytest.approx(0.963, abs=0.001)
    assert intervals.share([0, 0], [0, 0]) is None


def test_the_choice_is_the_most_complete_that_is_surely_pure():
    def tried(completeness, false, flagged=3000):
        purity = intervals.share([flagged - false], [flagged])
        return {"completeness": {"value": completeness}, "purity": purity, "false_flags": false}

    swept = {
        "default": tried(0.97, 0),
        "lucky": tried(0.999, 18),
        "best": tried(0.991, 5),
        "safe": tried(0.99, 1),
    }
    assert choose(swept, "default", 0.993) == ("safe", True)
    assert choose(swept, "default", 0.9) == ("lucky", True)
    assert choose(swept, "best", 0.993) == ("best", True)
    assert choose(swept, "lucky", 0.9999) == ("default", False)


def test_on_the_full_simulator_a_ceiling_gives_pure_flags_and_unbiased_slopes(seed):
    bench = make_bench(seed, size=64, reads=71, stars=1e4, hit_rate=2e-4, gain=2)
    survey = PROFILES["sums"].presets(bench.instrument)[0]
    unguarded = replace(survey, apply=lambda base: replace(survey.apply(base), ceiling=65535))
    own, without = measure(bench, {"a": survey, "b": unguarded}, 24, 4)["trials"].values()
    assert own["purity"]["value"] >= 0.993 > without["purity"]["value"]
    assert 0.9 < own["completeness"]["value"] < 0.99
    assert abs(own["referenced_bias_e_per_s"]["value"]) < 0.02 * own["rms_e_per_s"]["value"]
    assert abs(own["saturated_relative_bias"]["value"]) < 0.005


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_run_takes_the_recommended_flags_and_does_what_was_measured(
    cli, tmp_path, seed, monkeypatch, estimator
):
    monkeypatch.setattr(job, "write_page", lambda *_, **__: None)
    settings = {"gain": 2, "frame_time": 3, "read_noise": 15, "hit_rate": 0.01, "least_charge": 30, "sky": 5}
    figures = upramp.characterize(tmp_path, estimator=estimator, seed=seed, purity=0.9, **SMALL, **settings)
    bench = make_bench(seed, estimator, reads=SMALL["reads"], **settings)
    [batch] = bench.batches("test", 1)
    np.save(tmp_path / "cube.npy", batch.reads.samples.reshape(-1, 32, 32))
    flags = shlex.split(figures["recommended"]["flags"])
    assert (
        cli("run", tmp_path / "cube.npy", "-o", tmp_path / "out.fits", "--engine", "model", *flags).status
        == 0
    )

    tuning = PROFILES[estimator]
    trials = {trial.name: trial for trial in tuning.grid(bench.instrument) + tuning.presets(bench.instrument)}
    expected = bench.fit(trials[figures["recommended"]["name"]], batch.reads).ravel()
    assert np.array_equal(fits.getdata(tmp_path / "out.fits", "FLAGS").ravel(), expected["flags"])
    assert np.array_equal(fits.getdata(tmp_path / "out.fits", "SLOPE_RAW").ravel(), expected["slope"])
    assert figures["recommended"]["registers"]["LIMITS0"] >> 16 == int(flags[flags.index("--ceiling") + 1])
    polyfit = figures["against_polyfit"]
    assert (polyfit["largest_difference_e_per_s"] <= polyfit["slope_lsb_e_per_s"]) == (estimator == "sums")


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_calibrated_study_measures_what_run_does_with_the_true_maps(cli, tmp_path, seed, estimator):
    settings = {"realistic": True, "outputs": 2, "border": 2, "gain": 2, "hit_rate": 0.01, "sky": 50}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in (SMALL | settings).items()]
    flags[flags.index("--realistic=True")] = "--realistic"
    folder, cube, maps, out = (tmp_path / name for name in ("study", "cube.fits", "cal.fits", "out.fits"))
    assert cli("characterize", "-o", folder, "--calibrated", "--estimator", estimator, *flags).status == 0
    figures = json.loads((folder / "characterize.json").read_text())
    assert "calibrated one" in (folder / "index.html").read_text(encoding="utf-8")

    upramp.simulate(cube, size=24, reads=14, seed=seed, array_seed=seed, calibration=maps, **settings)
    flags = [maps if word == "CAL.fits" else word for word in shlex.split(figures["recommended"]["flags"])]
    assert cli("run", cube, "-o", out, "--engine", "model", *flags).status == 0

    noise, tuning = figures["setup"]["calibrated_read_noise"], PROFILES[estimator]
    bench = replace(make_bench(seed, estimator, 24, 14, **settings), calibrated_noise=noise)
    batch = observe(bench.instrument, 24, 14, [(seed, 0)], noise)
    trials = {trial.name: trial for trial in tuning.grid(bench.assumed) + tuning.presets(bench.assumed)}
    expected = bench.fit(trials[figures["recommended"]["name"]], batch.reads).reshape(20, 20)
    assert np.array_equal(fits.getdata(out, "FLAGS")[2:-2, 2:-2], expected["flags"])
    assert np.array_equal(fits.getdata(out, "SLOPE_RAW")[2:-2, 2:-2], expected["slope"])
    assert (expected["flags"] == Flag.TRANSIENT).sum() > 20


def test_a_track_is_one_hit_and_the_pixels_that_it_reaches_are_no_false_flags(seed):
    bench = make_bench(seed, "kalman", 64, harsh=True, hit_rate=1e-3, telegraph_fraction=0.05).calibrated()
    own = measure(bench, {"a": PROFILES["kalman"].presets(bench.assumed)[1]}, 3, 4)["trials"]["a"]
    assert own["flagged"] > 3 * 3 * 56**2 * 1e-3 * 16 * 1.5
    assert own["purity"]["value"] > 0.99
    assert own["completeness"]["value"] > 0.97


def test_a_named_build_is_studied_with_its_neighbour_stage(tmp_path, seed, monkeypatch):
    monkeypatch.setattr(job, "write_page", lambda *_, **__: None)
    small = {"size": 32, "exposures": 2, "reads": 24, "deep_reads": 24, "border": 2, "hit_rate": 2e-3}
    figures = upramp.characterize(tmp_path, build="flight", harsh=True, seed=seed, **small)
    assert re.search("--design-flux auto .*--build flight$", figures["recommended"]["flags"])
    staged, alone = (own["marked"]["value"] for own in figures["science"]["trials"].values())
    assert staged < alone / 1.5


def test_the_bench_gives_the_neighbour_stage_whole_images(seed):
    bench = make_bench(seed, "kalman", hit_rate=2e-3, coupling=0.015, least_charge=1000, dark=True)
    [batch], trial = bench.batches("test", 2), PROFILES["kalman"].presets(bench.instrument)[0]
    settings = {"gain": 1, "frame_time": 1.5, "read_noise": round(bench.instrument.noise.total, 4)}
    cube = batch.reads.samples.swapaxes(0, 1).reshape(2, -1, 32, 32)
    result = upramp.run(
        cube,
        engine="model",
        estimator="kalman",
        neighbours=True,
        ceiling=bench.instrument.ceiling,
        **settings,
    )
    alone, staged = (replace(bench, neighbours=on).fit(trial, batch.reads)["slope"] for on in (False, True))
    assert np.array_equal(staged.ravel(), result.slope_raw.ravel())
    assert not np.array_equal(staged, alone)


def test_the_page_stands_alone_and_escapes_outside_text(cli, tmp_path, seed):
    spectrum = tmp_path / "<script>&.json"
    content = {"hits_per_second_per_pixel": 1e-5, "spectrum": {"edges_e": [50, 900], "rates": [1]}}
    spectrum.write_text(json.dumps(content | {"format_version": 1}))
    flags = [f"--{name}={value}" for name, value in SMALL.items()]
    outcome = cli("characterize", "-o", tmp_path / "out", "--spectrum", spectrum, "--seed", seed, *flags)
    assert outcome.status == 0
    figures = json.loads((tmp_path / "out/characterize.json").read_text())
    page = (tmp_path / "out/index.html").read_text(encoding="utf-8")
    assert figures["format_version"] == 1
    assert figures["recommended"]["flags"] in outcome.out
    assert figures["recommended"]["flags"] in re.sub("<.*?>", "", page)
    assert "could not show a purity" in outcome.err
    assert "could not show a purity" in page
    assert "<script" not in page
    assert "&lt;script&gt;&amp;.json" in page
    assert set(re.findall('(?:src|href)="(.{5})', page)) == {"data:"}
    assert page.count("<img") == 6


def test_a_slow_reset_anomaly_lengthens_the_skip():
    assert job.settling_reads(make_instrument({})) == 3
    assert job.settling_reads(make_instrument({"reset_decay": 3})) == 10


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--reads 3", "reads"),
        ("--skip 70", "skip"),
        ("--deep-reads 10", "deep"),
        ("--realistic --size 16", "half the size"),
        ("--calibrated --dead-fraction 1", "no pixel"),
        ("--neighbours", "kalman"),
        ("--purity 2", "purity"),
        ("--exposures 1", "exposures"),
        ("--hit-rate 0", "hit rate"),
        ("--full-well 5", "full well"),
    ],
)
def test_impossible_settings_are_refused(cli, tmp_path, flags, words):
    cli("characterize", "-o", tmp_path / "out", *flags.split()).assert_refused(words)
    assert not list(tmp_path.iterdir())

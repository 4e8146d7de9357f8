"""The instrument files of `darks` and `characterize`."""

import tomllib

import numpy as np
import pytest
from astropy.io import fits

import upramp
from upramp import UprampError
from upramp.measuring.dark_frames import job as darks
from upramp.settings import Given
from upramp.settings.reading import read_instrument
from upramp.simulating.characterization import job as study
from upramp.simulating.characterization.subject import choose_subject

SMALL = {"size": 16, "exposures": 2, "reads": 8, "purity": 0.5}


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr(darks, "save_plots", lambda *_: None)
    monkeypatch.setattr(study, "write_page", lambda *_, **__: None)


def dark(rng, *, own=9.0, shared=0.0, current=0.0, reads=30):
    """In DN, with hits in a twentieth of the pixels."""
    ramps = 8000 + rng.normal(0, own, (reads, 32, 32)) + rng.normal(0, shared, (reads, 1, 1))
    ramps += rng.poisson(current, ramps.shape).cumsum(axis=0)
    ramps += (rng.uniform(200, 900, ramps.shape) * (rng.random(ramps.shape) < 0.05 / reads)).cumsum(axis=0)
    return np.rint(ramps).astype(np.uint16)


def written(folder):
    return tomllib.loads((folder / "instrument.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("gain", "noise", "expected"),
    [(2, {}, 18), (2, {"shared": 6}, 21.6), (10, {"own": 0.7}, 7), (1, {"current": 60}, 9)],
    ids=["white", "with a pedestal", "coarse steps", "dark current"],
)
def test_darks_measure_the_read_noise(rng, tmp_path, gain, noise, expected):
    upramp.darks(dark(rng, reads=200, **noise), tmp_path, gain=gain, frame_time=10)
    assert written(tmp_path)["read_noise"] == pytest.approx(expected, rel=0.06)


def test_what_was_only_assumed_does_not_become_a_fact(rng, tmp_path):
    upramp.darks(dark(rng), tmp_path / "darks")
    assert "gain = 1  # ASSUMED" in (tmp_path / "darks" / "instrument.toml").read_text()
    figures = upramp.characterize(tmp_path / "study", instrument=tmp_path / "darks", **SMALL)
    for name in ("frame_time", "ceiling"):
        assert name not in written(tmp_path / "darks") | written(tmp_path / "study")
        assert name.replace("_", "-") not in figures["recommended"]["flags"]
    assert any("no ceiling" in caution for caution in figures["cautions"])


def test_the_file_of_a_study_does_what_its_flags_do(cli, rng, tmp_path):
    (mine := tmp_path / "mine.toml").write_text(
        "size = 2048\noutputs = 32\nborder = 2\nt = 7\nwindow = 'none'"
    )
    np.save(cube := tmp_path / "dark.npy", dark(rng))
    upramp.darks(cube, tmp_path / "darks", instrument=mine, gain=2, frame_time=10)
    figures = upramp.characterize(tmp_path / "study", instrument=tmp_path / "darks", full_well=9e4, **SMALL)
    assert figures["setup"]["read_noise"] == pytest.approx(18, rel=0.1)
    advice = written(tmp_path / "study")
    assert (advice["size"], advice["outputs"], advice["spectrum"]) == (2048, 32, "../darks/darks.json")
    assert advice["ceiling"] == pytest.approx(8000 + 9e4 / 2, rel=0.03)

    flags = [*figures["recommended"]["flags"].split(), "--reads", 8, "--size", 2048, "--window", "none"]
    assert cli("configure", "-o", tmp_path / "a", "--instrument", tmp_path / "study").status == 0
    assert cli("configure", "-o", tmp_path / "b", *flags).status == 0
    assert (tmp_path / "a/upramp_config.bin").read_bytes() == (tmp_path / "b/upramp_config.bin").read_bytes()


def test_a_study_takes_the_files_ceiling_and_a_frame_of_its_own():
    layout = {"size": 2048, "outputs": 32}
    given = Given(keys={"ceiling": (40000.0, 41000.0)}, from_file=layout)
    subject, size = choose_subject(given, {"outputs": 32, "border": 4, "gain": 2}, 2048)
    assert (size, subject.ceiling, subject.flaws.border) == (128, 40000, 4)


def test_a_compact_study_recommends_a_compact_build(tmp_path):
    figures = upramp.characterize(tmp_path, estimator="kalman", compact=True, hit_rate=0.01, **SMALL)
    assert figures["recommended"]["flags"].endswith("--estimator kalman --compact")
    assert read_instrument(tmp_path / "instrument.toml")["compact"] is True


def test_an_edited_file_is_never_lost(rng, tmp_path):
    cube, path = dark(rng), tmp_path / "instrument.toml"
    for _ in range(2):
        upramp.darks(cube, tmp_path, gain=2)
    path.write_text(edited := path.read_text() + "floor = 5  # mine\n")
    with pytest.raises(UprampError, match="by hand"):
        upramp.darks(cube, tmp_path)
    assert (path.read_text(), len(list(tmp_path.glob("*.toml")))) == (edited, 1)
    upramp.darks(cube, tmp_path, instrument=path)
    assert written(tmp_path)["floor"] == 5
    path.write_text("skip = 1")
    upramp.darks(cube, tmp_path, force=True)
    assert [(tmp_path / f"instrument.{n}.toml").read_text() for n in (1, 2)] == [edited, "skip = 1"]


def test_a_study_of_a_spectrum_alone_says_that_the_detector_is_not_the_measured_one(rng, tmp_path, caplog):
    upramp.darks(dark(rng), tmp_path, gain=2, frame_time=10)
    figures = upramp.characterize(tmp_path / "study", spectrum=tmp_path / "darks.json", **SMALL)
    assert "took the simulator's --frame-time 1.5 --gain 1" in caplog.text
    assert "--frame-time" not in figures["recommended"]["flags"]


def test_the_files_number_of_detectors_says_what_a_cube_holds(rng, tmp_path):
    cube = np.stack([dark(rng), dark(rng)])
    for count, shape in ((2, (2, 32, 32)), (4, (32, 32))):
        (file := tmp_path / "mine.toml").write_text(f"detectors = {count}")
        upramp.darks(cube, tmp_path / "out", instrument=file)
        assert fits.getdata(tmp_path / "out" / "bad_pixels.fits").shape == shape
        assert written(tmp_path / "out")["detectors"] == count

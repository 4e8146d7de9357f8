"""`calibrate` on simulated darks and flats, against the simulator's own maps."""

import re
import tracemalloc
from dataclasses import dataclass

import numpy as np
import pytest
from astropy.io import fits

import upramp
from upramp.measuring.laboratory.detector import FAULTS
from upramp.measuring.laboratory.shrinkage import shrunk
from upramp.products.calibration.maps import Maps
from upramp.settings.simulated import make_instrument
from upramp.simulating.true_maps import true_planes
from upramp_sim.instrument import Observation

SIZE = 48
INSIDE = np.pad(np.ones((SIZE - 8, SIZE - 8), bool), 4)
DETECTOR = {"realistic": True, "outputs": 2, "dark": True, "hit_rate": 1e-3, "most_charge": 5000}
DETECTOR |= dict.fromkeys(("dead_fraction", "noisy_fraction", "hot_fraction"), 0)


@dataclass
class Lab:
    seed: int
    folder: object
    settings: dict
    reads: int = 40
    taken: int = 0

    def expose(self, lamp=0):
        """`lamp` is in e-/s, for all pixels or for each."""
        self.taken += 1
        instrument = make_instrument(DETECTOR | self.settings)
        observation = Observation(instrument, SIZE, (self.seed, self.taken), (self.seed,))
        observation._current += lamp * observation.array.active * observation.array.collecting
        self.truth = true_planes(instrument, observation.array)
        return np.array(list(observation.reads(self.reads)))

    def cubes(self, lamp=1300):
        return [self.expose(), self.expose()], [self.expose(lamp), self.expose(1.1 * lamp)]

    def calibrate(self, darks, flats=(), **flags):
        flags = {"border": 4, "outputs": 2, "gain": self.settings.get("gain", 1), "frame_time": 1.5} | flags
        upramp.calibrate(darks, self.folder / "cal.fits", flats=flats, **flags)
        return Maps.read(self.folder / "cal.fits").planes

    def complaints(self, caplog, *cubes):
        """The refusal, or else the notices about what was measured."""
        try:
            self.calibrate(*cubes)
        except upramp.UprampError as error:
            return [str(error)]
        return [record.message for record in caplog.records if "laboratory" in record.name]

    def ratio(self, planes, name):
        return (planes[name] / self.truth[name])[INSIDE & (planes["BAD"] == 0)]

    def run(self, cube, **flags):
        return upramp.run(cube, engine="model", frame_time=1.5, calibration=self.folder / "cal.fits", **flags)


@pytest.fixture
def lab(seed, tmp_path, no_page):
    return Lab(seed, tmp_path, {})


@pytest.mark.parametrize(
    ("gain", "reads", "lamp", "scatter"), [(1, 40, 1300, 0.095), (3.5, 24, 2000, 0.105), (1, 100, 500, 0.095)]
)
def test_the_maps_are_the_detectors_own(lab, caplog, gain, reads, lamp, scatter):
    """Curves differ by 0.1 among pixels. Short flats cannot do better than that, and must do no worse."""
    lab.settings, lab.reads = {"gain": gain, "reset_anomaly": -400, "reset_decay": 0.7}, reads
    planes = lab.calibrate(*lab.cubes(lamp * np.linspace(1, 1.6, SIZE)))
    assert not planes["BAD"].any()
    bias = (planes["BIAS"] - lab.truth["BIAS"]) * gain
    assert np.abs(bias - bias.mean()).max() < 250
    assert abs(bias[INSIDE].mean() - bias[~INSIDE].mean()) < 8
    assert lab.ratio(planes, "READ_NOISE").mean() == pytest.approx(1, abs=0.04)
    assert lab.ratio(planes, "CURVE").mean() == pytest.approx(1, abs=0.02)
    assert lab.ratio(planes, "CURVE").std() < scatter
    assert 0.96 < lab.ratio(planes, "CEILING").min() < lab.ratio(planes, "CEILING").max() < 0.99
    assert not caplog.text


def test_slopes_of_bright_pixels_come_out_right(lab):
    lab.calibrate(*lab.cubes())
    lab.settings = {"hit_rate": 0}
    result = lab.run(lab.expose(2000), estimator="kalman", design_flux="auto")
    assert (result.flags[INSIDE] == upramp.Flag.OVERFLOW).all()
    assert result.slope[INSIDE].mean() == pytest.approx(2000, rel=0.001)


def test_bad_pixels_are_found_and_a_somewhat_noisy_one_keeps_its_noise(lab, rng):
    lab.settings = {"dead_fraction": 0.01, "hot_fraction": 0.01}
    darks, flats = lab.cubes(1300 * np.geomspace(0.1, 1.2, SIZE))
    y, x = np.argwhere(~lab.truth["BAD"] & INSIDE)[500]
    for dark in darks:
        dark[:, y, x] = dark[:, y, x] + rng.normal(0, 20, lab.reads)
        dark[:, 1, 7] = dark[:, 1, 7] + rng.normal(0, 100, lab.reads)
    for flat in flats:
        flat[:, 30:40, 30:40] = darks[0][:, 30:40, 30:40]
    planes = lab.calibrate(darks, flats)
    expected = lab.truth["BAD"].copy()
    expected[1, 7] = expected[30:40, 30:40] = True
    assert np.array_equal(planes["BAD"] > 0, expected)
    assert planes["READ_NOISE"][y, x] == pytest.approx(21, rel=0.35)


def test_a_hit_in_the_first_reads_of_a_dark_is_not_bias(lab):
    darks = [lab.expose(), lab.expose()]
    darks[0][:, 10, 10] += 3000
    for dark in darks:
        dark[2:, 20, 20] += 3000
    assert np.abs(lab.calibrate(darks)["BIAS"] - lab.truth["BIAS"]).max() < 250


@pytest.mark.parametrize(
    ("lamp", "planes", "words"),
    [
        (None, set(), "without lit flats"),
        (0, set(), "too little light"),
        (4, set(), "too faint"),
        (400, {"CURVE", "REACH"}, "do not saturate"),
        (1e5, {"CEILING"}, "array 2 saturates at once"),
        (np.linspace(400, 1500, SIZE), {"CURVE", "CEILING"}, "did not clearly saturate"),
    ],
)
def test_it_leaves_out_what_it_could_not_measure_and_says_so(lab, caplog, lamp, planes, words):
    darks = [lab.expose()]
    found = lab.calibrate(darks, [] if lamp is None else [lab.expose(lamp)])
    assert found.keys() - {"TELEGRAPH"} == planes | {"BIAS", "READ_NOISE", "BAD"}
    assert words in caplog.text
    assert not found["BAD"].any()
    if "CURVE" in planes:
        assert lab.ratio(found, "CURVE").mean() == pytest.approx(1, abs=0.06)
        assert lab.ratio(found, "CURVE").std() < 0.15
    if "CEILING" in planes:
        assert 0.75 < lab.ratio(found, "CEILING").min() < lab.ratio(found, "CEILING").max() < 1
    assert not lab.run(darks[0]).flagged(upramp.Flag.NONFUNC).any()


def test_the_ceiling_stays_under_a_soft_knee(lab, caplog):
    lab.settings = {"full_well": 1e5, "nonlinearity": 0.08, "hit_rate": 0}
    darks, flats = lab.cubes()
    knee, bias = 30_000, lab.truth["BIAS"]
    flats = [
        np.minimum(flat, bias + knee) + 9000 * np.tanh((flat - bias - knee).clip(0) / 9000) for flat in flats
    ]
    planes = lab.calibrate(darks, [np.rint(flat) for flat in flats])
    assert knee - 4000 < np.median(planes["CEILING"] - planes["BIAS"]) < knee + 3500
    assert lab.ratio(planes, "CURVE").mean() == pytest.approx(1, abs=0.05)
    assert "leave the curve" in caplog.text


def test_falling_ramps_give_levels_in_their_own_values(lab):
    darks, flats = lab.cubes()
    rising, slope = lab.calibrate(darks, flats), lab.run(flats[0]).slope
    darks, flats = ([65535 - cube for cube in cubes] for cubes in (darks, flats))
    with pytest.raises(upramp.UprampError, match="--invert"):
        lab.calibrate(darks, flats)
    falling = lab.calibrate(darks, flats, invert=True)
    for name in "BIAS", "CEILING":
        assert 65535 - falling[name] == pytest.approx(rising[name], abs=2)
    assert falling["CURVE"][INSIDE] == pytest.approx(rising["CURVE"][INSIDE], rel=0.01)
    assert np.nanmedian(lab.run(flats[0], invert=True).slope / slope.clip(1)) == pytest.approx(1, abs=1e-4)


def test_a_cube_in_volts_with_holes_gives_maps_in_volts(lab):
    darks, flats = ([cube * 1e-5 - 0.3 for cube in cubes] for cubes in lab.cubes())
    darks[0][9, 10, 10] = darks[1][:, 2, 2] = flats[0][12, 20, 20] = np.nan
    planes = lab.calibrate(darks, flats, gain=1e4)
    assert np.argwhere(planes["BAD"]).tolist() == [[2, 2], [10, 10]]
    assert all(np.isfinite(plane).all() for plane in planes.values())
    assert lab.ratio(planes, "READ_NOISE").mean() == pytest.approx(1e-5, rel=0.04)
    assert lab.ratio(planes, "CURVE").mean() == pytest.approx(1e5, rel=0.02)
    assert np.nanmedian(lab.run(flats[1], gain=1e5).slope[INSIDE]) == pytest.approx(1430e-5, rel=0.003)


def test_a_curve_that_no_word_holds_makes_its_pixel_bad(lab, caplog):
    darks, flats = lab.cubes()
    for flat in flats:
        charge = 1950.0 * np.arange(1, lab.reads + 1)
        flat[:, 9, 9] = lab.truth["BIAS"][9, 9] + charge / (0.5 + np.sqrt(0.25 + 2.5e-5 * charge))
    assert lab.calibrate(darks, flats)["BAD"][9, 9] == FAULTS["UNFIT"]
    assert "the core takes a CURVE" in caplog.text
    assert lab.run(flats[0]).flagged(upramp.Flag.NONFUNC).sum() == 1


def test_a_wrong_border_gain_or_lamp_is_noticed(lab, caplog):
    darks, flats = lab.cubes()
    with pytest.raises(upramp.UprampError, match="at most 4"):
        lab.calibrate(darks, flats, border=5)
    warming = np.linspace(0.97, 1, lab.reads)[:, None, None]
    flats[1] = lab.truth["BIAS"] + (lab.expose(800) - lab.truth["BIAS"]) * warming
    lab.calibrate(darks, flats, border=0, gain=3)
    for words in "give --border 4", "suggests a gain of", "was the lamp steady":
        assert words in caplog.text


def with_cards(lab, name, cube, **cards):
    fits.writeto(path := lab.folder / name, cube, fits.Header(cards))
    return path


@pytest.mark.parametrize("names", [{"DETECTOR": "NRCA1"}, {"DETECT0": "NRCA1", "DETECT1": "NRCA2"}])
def test_the_header_records_the_darks_gain_detector_and_subarray(lab, caplog, names):
    cards = names | {"GAIN": 1.1, "SUBARRAY": "SUB48", "SUBSTRT1": 9, "SUBSTRT2": 1}
    darks = [
        with_cards(lab, "a.fits", lab.expose(), **cards),
        with_cards(lab, "b.fits", lab.expose(), SUBARRAY="sub48", SUBSTRT1="9"),
    ]
    lab.calibrate(darks, gain=None)
    header = Maps.read(lab.folder / "cal.fits").header
    assert {key: header[key] for key in cards} == cards
    assert "pooled" not in caplog.text


@pytest.mark.parametrize(
    ("given", "lamp", "gain", "origin"),
    [
        (2.5, 2600, 2.5, "flag"),
        (None, 2600, 2, "flats"),
        (None, 1e6, None, None),
        (None, 150, None, None),
        (None, 0, None, None),
    ],
)
def test_a_gain_is_recorded_only_if_given_or_measured(lab, given, lamp, gain, origin):
    lab.settings = {"gain": 2, "full_well": 1e5, "ipc": 0}
    lab.calibrate(lab.expose(), lab.expose(lamp), gain=given)
    header = fits.getheader(lab.folder / "cal.fits")
    assert (header.get("GAIN"), header.get("GAINFROM")) == (gain and pytest.approx(gain, rel=0.08), origin)
    assert not {"DETECTOR", "SUBARRAY", "SUBSTRT1"} & set(header)


@pytest.mark.parametrize(
    ("keyword", "one", "other"), [("DETECTOR", "NRCA1", "NRCB1"), ("SUBSTRT2", 1, 65), ("GAIN", 1, 1.2)]
)
def test_headers_that_disagree_are_named(lab, caplog, keyword, one, other):
    dark = with_cards(lab, "dark.fits", lab.expose(), **{keyword: one})
    flat = with_cards(lab, "flat.fits", lab.expose(1300), **{keyword: other})
    lab.calibrate(dark, flat, gain=None if keyword == "GAIN" else 1)
    (notice,) = caplog.messages
    assert all(words in notice for words in ("dark.fits", "flat.fits", str(other), "different detectors"))
    assert fits.getval(lab.folder / "cal.fits", keyword) == one


def test_darks_that_disagree_leave_the_detector_unnamed(lab):
    lab.calibrate([with_cards(lab, f"{name}.fits", lab.expose(), DETECTOR=name) for name in "AB"])
    assert "DETECTOR" not in fits.getheader(lab.folder / "cal.fits")


@pytest.mark.parametrize("lamp", [60, 1300, 9000, 30_000, 1e6, 1300 * (np.arange(SIZE) < 16)])
def test_a_flat_among_the_darks_is_named(lab, caplog, lamp):
    darks = [lab.expose(), lab.expose(lamp), lab.expose()]
    said = lab.complaints(caplog, darks)
    (notice,) = [line for line in said if "is it a flat" in line]
    assert notice.startswith("array 2 ")
    assert not any("pooled" in line for line in said)


@pytest.mark.parametrize("lamp", [1300, 1e6])
def test_a_dark_and_a_flat_that_are_swapped_are_named_first(lab, caplog, lamp):
    assert re.match("array 1 .* is it a flat", lab.complaints(caplog, lab.expose(lamp), lab.expose())[0])


@pytest.mark.parametrize("lamp", [9000, 30_000, 1e6])
def test_a_flat_that_saturates_at_once_is_named_among_good_ones(lab, caplog, lamp):
    assert "CURVE" in lab.calibrate([lab.expose(), lab.expose()], [lab.expose(1300), lab.expose(lamp)])
    (notice,) = caplog.messages
    assert notice.startswith("array 4 saturates at once")


@pytest.mark.parametrize("stranger", [1, 3], ids=["dark", "flat"])
@pytest.mark.parametrize("turned", [False, True], ids=["another detector", "upside down"])
def test_a_bias_pattern_that_is_not_the_others_is_named(lab, caplog, stranger, turned):
    lab.settings = {"bias_spread": 140}
    darks, flats = lab.cubes()
    cubes = darks + flats
    lab.seed += 1
    cubes[stranger] = cubes[stranger][:, ::-1] if turned else lab.expose(1300 * (stranger > 1))
    lab.calibrate(cubes[:2], cubes[2:])
    assert f"bias pattern of array 1 is not in array {stranger + 1};" in caplog.text


def test_two_darks_that_agree_show_a_pattern_as_small_as_a_resets_noise(lab, caplog):
    lab.settings = {"bias_spread": 45, "reset_noise": 15}
    darks = [lab.expose(), lab.expose()]
    lab.seed += 1
    lab.calibrate([*darks, lab.expose()])
    assert "is not in array 3;" in caplog.text


def test_detectors_are_not_taken_for_exposures_or_for_one_another(lab, caplog):
    first = lab.expose(), lab.expose(1300)
    lab.seed += 1
    darks, flats = map(np.stack, zip(first, (lab.expose(), lab.expose(1300)), strict=True))
    lab.calibrate([darks], [flats], detectors=True)
    assert not caplog.text
    lab.calibrate([darks], [flats[::-1]], detectors=True)
    assert "detector 1: the bias pattern" in caplog.text
    lab.calibrate([darks])
    assert "give --detectors" in caplog.text


@pytest.mark.parametrize("settings", [{"bias_spread": 0, "reset_noise": 45}, {"hit_rate": 0.01}, {"gain": 8}])
def test_right_exposures_of_different_days_are_not_doubted(lab, caplog, settings):
    lab.settings = settings
    darks = [lab.expose(), lab.expose()]
    lab.settings = settings | {"bias": 9000}
    lab.calibrate(darks, [lab.expose(1300), lab.expose(300)])
    assert not re.search("pooled|a flat|border|at once", caplog.text)


@pytest.mark.parametrize(
    "lamp",
    [8, 1300 * (0.03 + np.pad(np.ones((24, 24)), 12)), 1300 * np.pad(np.ones((16, 30)), ((16, 16), (0, 18)))],
    ids=["faint", "vignetted", "on part of one side"],
)
def test_light_in_the_border_is_noticed(lab, caplog, lamp):
    lab.settings = {"border": 0}
    lab.calibrate(lab.expose(), lab.expose(lamp))
    assert "--border is at most 0" in caplog.text


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"hot_fraction": 0.04}, "of the border are hot"), ({"dark_current": 30}, "Its border rises too")],
)
def test_darks_alone_can_show_that_the_border_collects_charge(lab, caplog, settings, words):
    lab.settings = settings
    lab.calibrate([lab.expose(), lab.expose()])
    assert "--border" not in caplog.text
    lab.settings = settings | {"border": 0}
    lab.calibrate([lab.expose(), lab.expose()])
    assert words in caplog.text


@pytest.mark.parametrize(
    ("padding", "words"), [(100, "never changes"), (np.nan, "100% of the border is bad")]
)
def test_a_border_that_is_only_padding_is_named(lab, caplog, padding, words):
    assert words in lab.complaints(caplog, [np.where(INSIDE, lab.expose(), padding) for _ in range(2)])[0]


def test_shrinking_beats_both_the_own_and_the_typical_value_and_spares_the_unusual(rng):
    truth = rng.normal(1, 0.1, 20_000)
    truth[:100] = 2
    errors = rng.choice([0.03, 0.1], truth.size)
    values = rng.normal(truth, errors)
    values[-1] = np.nan
    guess = shrunk(values, errors)
    assert (guess - truth)[100:][errors[100:] == 0.1].std() == pytest.approx(0.1 / 2**0.5, rel=0.04)
    assert guess[:100].mean() == pytest.approx(2, abs=0.04)
    assert guess[-1] == pytest.approx(1, abs=0.01)


@pytest.mark.slow
def test_memory_does_not_grow_with_the_cubes(lab):
    lab.reads = 100
    for name in range(7):
        np.save(lab.folder / f"{name}.npy", lab.expose(500 * (name > 0)))

    def peak(flats):
        tracemalloc.start()
        lab.calibrate(lab.folder / "0.npy", [lab.folder / f"{name + 1}.npy" for name in range(flats)])
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(6) - peak(1) < 100 * SIZE**2 * 2


def test_the_command_takes_its_layout_from_the_header_and_draws_a_page(cli, tmp_path, seed):
    dark, flat, output = (tmp_path / name for name in ("dark.fits", "flat.fits", "cal.fits"))
    same = {"size": 32, "reads": 20, "detectors": 2, "realistic": True, "outputs": 2, "array_seed": seed}
    upramp.simulate(dark, dark=True, calibration=tmp_path / "true.fits", **same)
    upramp.simulate(flat, sky=3000, seed=1, **same)
    outcome = cli("calibrate", "-o", output, "--dark", dark, "--flat", flat)
    assert outcome.status == 0
    assert "cal.png" in outcome.out
    assert (tmp_path / "cal.png").read_bytes().startswith(b"\x89PNG")
    maps = Maps.read(output)
    assert (maps.readout.border, maps.readout.outputs) == ((4, 4, 4, 4), 2)
    assert np.abs(maps.planes["BIAS"] - fits.getdata(tmp_path / "true.fits", "BIAS")).max() < 300


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--border 24", "border"),
        ("--outputs 5", "equal width"),
        ("--outputs 0", "outputs"),
        ("--flat dark.npy", "twice"),
        ("--flat small.npy", "frames of"),
        ("--flat none.npy", "none.npy"),
        ("-o dark.npy", "also an input"),
        ("--skip 8", "two reads"),
    ],
)
def test_impossible_requests_are_refused(cli, lab, monkeypatch, flags, words):
    monkeypatch.chdir(lab.folder)
    lab.reads = 10
    np.save("dark.npy", lab.expose())
    np.save("small.npy", np.zeros((10, 16, 16)))
    cli("calibrate", "-o", "cal.fits", "--dark", "dark.npy", *flags.split()).assert_refused(words)
    assert len(list(lab.folder.iterdir())) == 2

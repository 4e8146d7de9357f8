"""Any read-out gives the right image. The detectors here are made in the order of their own streams."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from astropy.io import fits

import upramp
from examples.host.replay import Host
from tb.support.builds import ALL
from tb.tools.detectors import USUAL
from upramp import Flag, Suspect, UprampError
from upramp.hardware.export.c_header import c_header
from upramp.products.calibration.maps import Maps
from upramp_hdl.verilog import core_verilog
from upramp_model import Border, Readout
from upramp_model.parameters import ESTIMATORS
from upramp_sim.harness.build import library
from upramp_sim.harness.harness import Harness

ROWS, COLUMNS, OUTPUTS, NOISE = 48, 64, 4, 6
AXES = [(1, 2), (-1, 2), (1, -2), (-1, -2), (2, 1), (-2, 1), (2, -1), (-2, -1)]


def walk(fast=1, slow=2, step=1, alternate=True, outputs=OUTPUTS):
    """The (y, x) of each sample in turn, as the detector's clocks would step through them."""
    width = COLUMNS // outputs
    for row in (row for first in range(step) for row in range(first, ROWS, step)):
        for turn in range(width):
            for output in range(outputs):
                column = output * width + (width - 1 - turn if alternate and output % 2 else turn)
                along = column if fast > 0 else COLUMNS - 1 - column
                across = row if slow > 0 else ROWS - 1 - row
                yield (across, along) if abs(fast) == 1 else (along, across)


@dataclass
class Detector:
    """A test adds its own fault to `cube`. `place` is each pixel's in the stream."""

    cube: np.ndarray
    bias: np.ndarray
    rate: np.ndarray
    place: np.ndarray
    cards: dict

    @classmethod
    def make(cls, rng, *, sky=2.0, reads=24, border=(4, 4, 4, 4), dark=None, cards=(), **order):
        y, x = np.array(list(walk(**order))).T
        place = np.empty((y.max() + 1, x.max() + 1), int)
        place[y, x] = np.arange(y.size)
        (height, width), (left, right, bottom, top) = place.shape, border
        rate = np.pad(
            np.full((height - bottom - top, width - left - right), sky), [(bottom, top), (left, right)]
        )
        if dark:
            rate[dark(place)] = 0
        bias = rng.normal(5000, 200, place.shape).round()
        cube = bias + rng.poisson(rate, (reads, *place.shape)).cumsum(axis=0)
        own = {"UPRCAL": 1, "BORDER": max(border), "OUTPUTS": order.get("outputs", OUTPUTS), **dict(cards)}
        return cls(cube + rng.normal(0, NOISE, cube.shape), bias, rate, place, own)

    @property
    def k(self):
        return np.arange(len(self.cube))[:, None, None]

    def drifting(self):
        """Each output drifts its own way, and all of them during each read."""
        outputs = np.resize([3, -3, 2, -2], self.cards["OUTPUTS"])[self.place % self.cards["OUTPUTS"]]
        self.cube += self.k * (outputs + 0.3 * self.place / self.place.size)
        return self

    def calibration(self, folder, **planes):
        planes = {"BIAS": self.bias, "READ_NOISE": np.full(self.bias.shape, float(NOISE))} | planes
        hdus = [fits.ImageHDU(plane, name=name) for name, plane in planes.items()]
        fits.HDUList([fits.PrimaryHDU(header=fits.Header(self.cards)), *hdus]).writeto(
            folder / "cal.fits", overwrite=True
        )
        return folder / "cal.fits"

    def hdu(self, **cards):
        return fits.PrimaryHDU(np.rint(self.cube).astype(np.uint16), fits.Header(cards))

    def run(self, folder, header=(), planes=(), **options):
        calibration = self.calibration(folder, **dict(planes))
        return upramp.run(self.hdu(**dict(header)), calibration=calibration, **USUAL | options)

    def assert_right(self, result, among=True, most=1.2):
        lit = (self.rate > 0) & among
        assert np.array_equal(result.flagged(Flag.REFERENCE), self.rate == 0)
        assert (result.flags[lit] == 0).mean() > 0.99
        assert np.median(result.nreads[lit]) == len(self.cube) - result.header["SKIP"]
        assert np.sqrt(np.nanmean(((result.slope - self.rate) / result.err)[lit] ** 2)) < most


@pytest.mark.parametrize(("fast", "slow"), AXES)
@pytest.mark.parametrize(("step", "alternate", "outputs"), [(1, True, 4), (5, False, 2), (16, True, 64)])
def test_the_order_of_the_stream(fast, slow, step, alternate, outputs):
    y, x = np.array(list(walk(fast, slow, step, alternate, outputs))).T
    shape = y.max() + 1, x.max() + 1
    readout = Readout(outputs=outputs, fast_axis=fast, slow_axis=slow, row_step=step, alternate=alternate)
    assert np.array_equal(readout.order(shape), np.ravel_multi_index((y, x), shape))


@pytest.mark.parametrize(("fast", "slow"), AXES[1:])
def test_a_turned_file_gives_the_same_result_as_the_plain_one(rng, tmp_path, caplog, fast, slow):
    order = {"step": 8, "alternate": False}
    plain = Detector.make(rng, cards={"ROWSTEP": 8, "ALTERNAT": False}, **order).drifting()
    plain.cube += (
        900 * (plain.k > rng.integers(8, 22, plain.rate.shape)) * (rng.random(plain.rate.shape) < 0.03)
    )
    stored = plain.place.ravel().argsort()[Detector.make(rng, fast=fast, slow=slow, **order).place]
    turned = replace(
        plain, cube=plain.cube.reshape(len(plain.cube), -1)[:, stored], bias=plain.bias.flat[stored]
    )
    turned.cards = plain.cards | {"FASTAXIS": fast, "SLOWAXIS": slow}
    wanted, found = (own.run(tmp_path, build="flight") for own in (plain, turned))
    for name in "slope_raw", "flags", "nreads", "err", "suspect":
        np.testing.assert_array_equal(getattr(found, name), getattr(wanted, name).flat[stored])
    assert (found.suspect == Suspect.NEAR_HIT).any()
    checked = upramp.check(found, calibration=tmp_path / "cal.fits")
    assert checked.mismatches == 0
    assert checked.pixels > 200
    assert not caplog.messages


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    ("cards", "order"), [({"FASTAXIS": 2}, {"fast": 2, "slow": 1}), ({"ROWSTEP": 6}, {"step": 6})]
)
def test_the_cubes_header_gives_what_the_calibration_leaves_open(
    rng, tmp_path, caplog, estimator, cards, order
):
    made = Detector.make(rng, **order).drifting()
    result = made.run(tmp_path, cards, estimator=estimator)
    made.assert_right(result)
    assert np.array_equal(result.stream_order(), made.place.ravel().argsort())
    (notice,) = caplog.messages
    assert "for the same from configure" in notice
    caplog.clear()
    upramp.pack(result, tmp_path / "link")
    unpacked = upramp.unpack(tmp_path / "link", calibration=tmp_path / "cal.fits").result
    assert upramp.check(unpacked, calibration=tmp_path / "cal.fits").mismatches == 0
    assert not caplog.messages


@pytest.mark.parametrize(
    ("border", "order"),
    [((0, 6, 4, 0), {}), ((4, 0, 2, 8), {"fast": -2, "slow": 1}), ((4, 4, 0, 0), {"outputs": 1})],
)
def test_a_border_for_each_side(rng, tmp_path, caplog, border, order):
    cards = dict(zip(("BORDERL", "BORDERR", "BORDERB", "BORDERT"), border, strict=True))
    made = Detector.make(
        rng, border=border, cards=cards | {"FASTAXIS": order.get("fast", 1)}, **order
    ).drifting()
    made.assert_right(made.run(tmp_path))
    assert not caplog.messages


def test_outputs_with_no_references_get_a_notice(rng, tmp_path, caplog):
    Detector.make(rng, border=(4, 4, 0, 4), cards={"BORDERB": 0}).run(tmp_path)
    assert "offsets are not corrected" in caplog.text


@pytest.mark.parametrize(
    ("part", "header", "options"),
    [
        (np.s_[:24, :], {"SUBSTRT1": 1, "SUBSTRT2": 1}, {}),
        (np.s_[:30, 32:], {"SUBSTRT1": 33, "SUBSTRT2": 1}, {}),
        (np.s_[1:40, 3:15], {}, {"corner": (3, 1)}),
    ],
)
def test_a_subarray_is_cut_from_the_whole_calibration(rng, tmp_path, caplog, part, header, options):
    whole = Detector.make(rng).drifting()
    made = replace(whole, cube=whole.cube[:, part[0], part[1]], rate=whole.rate[part])
    result = made.run(tmp_path, header, **options)
    made.assert_right(result, most=1.3)
    upramp.pack(result, tmp_path / "link")
    unpacked = upramp.unpack(tmp_path / "link", calibration=tmp_path / "cal.fits").result
    np.testing.assert_array_equal(unpacked.err, result.err)
    assert result.window is None or not upramp.check(result, calibration=tmp_path / "cal.fits").mismatches
    assert not caplog.messages
    with pytest.raises(UprampError, match="--corner"):
        made.run(tmp_path)
    with pytest.raises(UprampError, match="does not cover"):
        made.run(tmp_path, corner=(60, 0))


def test_a_subarray_in_the_middle_keeps_its_sky(rng, tmp_path, caplog):
    whole = Detector.make(rng)
    made = replace(whole, cube=whole.cube[:, 8:40, 10:50], rate=whole.rate[8:40, 10:50])
    made.assert_right(made.run(tmp_path, {"SUBSTRT1": 11, "SUBSTRT2": 9}))
    assert "no reference pixels" in caplog.text


def test_interleaved_references_in_an_order_of_their_own(rng, tmp_path, caplog):
    def dark(place):
        return place // OUTPUTS % 8 < 2

    made = Detector.make(rng, border=(0, 0, 0, 0), dark=dark, fast=-2, slow=-1, step=3).drifting()
    planes = {"PLACE": made.place, "REFERENCE": dark(made.place).astype(np.uint8)}
    result = made.run(tmp_path, planes=planes, build="precise")
    made.assert_right(result)
    assert caplog.messages == [
        "the neighbour stage cannot follow an order that PLACE gives, so each pixel is fitted alone"
    ]
    with pytest.raises(UprampError, match="PLACE"):
        result.stream_order()
    Maps.read(tmp_path / "cal.fits").write(tmp_path / "again.fits")
    assert fits.getval(tmp_path / "again.fits", "UPRCAL") == 2
    assert np.array_equal(result.stream_order(tmp_path / "again.fits"), made.place.ravel().argsort())
    assert not upramp.check(result, calibration=tmp_path / "again.fits").mismatches


def test_calibrate_takes_the_readout_of_another_file(rng, tmp_path):
    def dark(place):
        return place // OUTPUTS % 8 < 2

    made = Detector.make(rng, sky=0.0, border=(0, 0, 0, 0), step=3)
    made.cube += rng.normal(0, 20, (len(made.cube), OUTPUTS))[:, made.place % OUTPUTS]
    pattern = made.calibration(tmp_path, PLACE=made.place, REFERENCE=dark(made.place).astype(np.uint8))
    found = upramp.calibrate(made.hdu(), tmp_path / "new.fits", readout=pattern, frame_time=1, gain=1)
    assert found["medians"]["READ_NOISE"] == pytest.approx(NOISE, rel=0.1)
    assert np.array_equal(Maps.read(tmp_path / "new.fits").readout.places, made.place)


@pytest.mark.parametrize(
    ("cards", "planes", "words"),
    [
        ({"FASTAXIS": 3}, {}, "FASTAXIS"),
        ({"FASTAXIS": 2, "SLOWAXIS": -2}, {}, "SLOWAXIS"),
        ({"ROWSTEP": 0}, {}, "ROWSTEP"),
        ({"ROWSTEP": 2.5}, {}, "ROWSTEP"),
        ({"ROWSTEP": ROWS + 1}, {}, "ROWSTEP"),
        ({"OUTPUTS": 65}, {}, "OUTPUTS"),
        ({"OUTPUTS": 32, "FASTAXIS": 2}, {}, "48 rows.*OUTPUTS"),
        ({"OUTPUTS": 64, "ODDEVEN": True}, {}, "ODDEVEN"),
        ({"ODDEVEN": "yes"}, {}, "ODDEVEN"),
        ({"ALTERNAT": "yes"}, {}, "ALTERNAT"),
        ({"BORDERL": 60}, {}, "BORDER"),
        ({"BORDERT": -1}, {}, "top border"),
        ({}, {"PLACE": np.zeros((ROWS, COLUMNS))}, "PLACE must hold"),
        ({}, {"PLACE": np.arange(6).reshape(2, 3)}, "PLACE has shape"),
        ({}, {"REFERENCE": np.ones((ROWS, COLUMNS))}, "REFERENCE leaves no"),
    ],
)
def test_a_readout_that_cannot_be_is_refused(rng, tmp_path, cards, planes, words):
    with pytest.raises(UprampError, match=rf"cal\.fits.*{words}|{words}.*cal\.fits"):
        Detector.make(rng, reads=8, cards=cards).run(tmp_path, planes=planes)


def test_the_flight_core_takes_the_detectors_own_stream(rng, tmp_path):
    cards = {"FASTAXIS": -2, "SLOWAXIS": -1, "ROWSTEP": 8, "ALTERNAT": False, "ODDEVEN": True, "BORDERL": 0}
    order = {"fast": -2, "slow": -1, "step": 8, "alternate": False}
    made = Detector.make(rng, reads=12, border=(0, 4, 4, 4), cards=cards, **order).drifting()
    picture = 40 * rng.integers(3, size=made.rate.shape) * (made.rate > 0)
    made.rate += picture
    made.cube += made.k * (picture + 8 * (-1) ** np.indices(picture.shape)[0]) + 3000 * (made.k > 6)
    settings = {"build": "flight", "frame_time": 1, "gain": 1, "calibration": made.calibration(tmp_path)}
    upramp.configure(tmp_path / "flight", reads=12, size=made.rate.shape[::-1], **settings)
    y, x = np.array(list(walk(**order))).T
    (tmp_path / "upramp_regs.h").write_text(c_header(ALL["flight"]))
    with Harness(library(core_verilog(ALL["flight"], portable=True))) as harness:
        flown, _ = Host(tmp_path).fly(
            harness, tmp_path / "flight", made.hdu().data[:, y, x, None].astype(np.uint16)
        )
    image = np.empty(made.rate.shape, flown.dtype)
    image[y, x] = flown[:, 0]
    lit = made.rate > 0
    assert np.array_equal(image["flags"] == 0, lit)
    assert np.sqrt(np.mean((image["slope"] / 2**15 - made.rate)[lit] ** 2)) < 1.2
    assert np.array_equal(image["slope"], upramp.run(made.hdu(), engine="model", **settings).slope_raw)


@pytest.mark.parametrize(("fast", "row_step"), [(1, 1), (-2, 1), (1, 4)])
def test_a_step_in_mid_read_leaves_no_wrong_slope_beside_its_hits(rng, tmp_path, fast, row_step):
    cards = {"FASTAXIS": fast, "SLOWAXIS": 3 - abs(fast), "ROWSTEP": row_step}
    made = Detector.make(rng, fast=fast, slow=3 - abs(fast), step=row_step, cards=cards)
    stepped = made.place % OUTPUTS == 1
    made.cube += 35 * stepped * (made.k + made.place / made.place.size > 12.3)
    made.cube[9:, 20, 40] += 500
    result = made.run(tmp_path, estimator="kalman", neighbours=True)
    wrong = abs(result.slope - made.rate) > 5 * result.err
    assert np.count_nonzero(wrong & (result.flags == 0)) > 5
    assert np.count_nonzero(wrong & result.usable) <= 1
    assert result.flags[20, 40] == Flag.TRANSIENT
    assert not stepped[20, 40]
    assert not result.suspect[20, 39]


@pytest.mark.parametrize("estimator", ESTIMATORS)
class TestReferencesHoldUp:
    @pytest.mark.parametrize("fast", [1, 2])
    def test_odd_and_even_columns(self, rng, tmp_path, caplog, estimator, fast):
        made = Detector.make(rng, sky=0.2, fast=fast, slow=3 - fast, cards={"FASTAXIS": fast})
        made.cube += made.k * (-1) ** np.indices(made.rate.shape)[2 - fast]
        result = made.run(tmp_path, estimator=estimator)
        made.assert_right(result)
        assert ["put ODDEVEN = T" in notice for notice in caplog.messages] == [True]
        assert not upramp.check(result, calibration=tmp_path / "cal.fits").mismatches
        caplog.clear()
        made.cards["ODDEVEN"] = True
        assert np.array_equal(made.run(tmp_path, estimator=estimator).slope_raw, result.slope_raw)
        assert not caplog.messages

    @pytest.mark.parametrize("jump", [240, -120])
    def test_side_references_that_jump_within_the_limit(self, rng, tmp_path, caplog, estimator, jump):
        made = Detector.make(rng, sky=0.2, reads=40)
        made.cube[20:, 17, :2] += jump
        result = made.run(tmp_path, estimator=estimator)
        made.assert_right(result, np.indices(made.rate.shape)[0] // 3 == 6, most=1.3)
        assert not caplog.messages

    @pytest.mark.parametrize(
        ("step", "read", "output"), [(400, 0, None), (5000, 0, None), (300, 10, 1), (-4000, 7, 0)]
    )
    def test_a_level_that_has_moved(self, rng, tmp_path, caplog, estimator, step, read, output):
        made = Detector.make(rng)
        made.cube[read:] += step * (output is None or made.place % OUTPUTS == output)
        made.assert_right(made.run(tmp_path, estimator=estimator))
        assert not caplog.messages

    def test_a_sound_detector_gives_the_same_bits_with_neither(self, rng, tmp_path, estimator):
        made = Detector.make(rng).drifting()
        result = made.run(tmp_path, estimator=estimator)
        made.cards["ODDEVEN"] = False
        assert np.array_equal(
            made.run(tmp_path, estimator=estimator, without="robust").slope_raw, result.slope_raw
        )


@pytest.mark.parametrize("column_drift", [0, 30])
def test_calibrate_finds_what_the_simulator_made(tmp_path, caplog, column_drift):
    detector = {"size": 64, "reads": 24, "realistic": True, "fast_axis": -2, "row_step": 8, "outputs": 2}
    detector |= {"column_drift": column_drift, "dark": True, "hit_rate": 0, "hot_fraction": 0}
    for seed in range(3):
        upramp.simulate(tmp_path / f"{seed}.fits", seed=seed, calibration=tmp_path / "true.fits", **detector)
    upramp.calibrate([tmp_path / "0.fits", tmp_path / "1.fits"], tmp_path / "cal.fits")
    maps = Maps.read(tmp_path / "cal.fits")
    own = maps.readout
    assert (own.fast_axis, own.slow_axis, own.row_step, own.border) == (-2, 1, 8, Border.all_round(4))
    assert (maps.odd_even, maps.version) == (bool(column_drift), 2)
    caplog.clear()
    for name in "cal.fits", "true.fits":
        result = upramp.run(tmp_path / "2.fits", calibration=tmp_path / name, engine="model")
        error = (result.slope - fits.getdata(tmp_path / "2.fits", "FLUX")) / result.err
        assert np.sqrt(np.mean(error[result.usable] ** 2)) < 1.2
    assert not caplog.messages


def test_calibrate_refuses_an_axis_that_cannot_be(tmp_path):
    with pytest.raises(upramp.UprampError, match="FASTAXIS"):
        upramp.calibrate(np.zeros((8, 16, 16), np.uint16), tmp_path / "cal.fits", fast_axis=3)

"""A response that is no quadratic: measured by `calibrate`, stored, and corrected by the core."""

from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits

import upramp
from tb.tools.measuring.bench import BIAS, INSIDE, SETTINGS, SIZE, WELL, Bench, quartic_loss
from upramp.measuring.laboratory import job
from upramp.products.calibration.maps import Maps
from upramp.products.calibration.remainder import Remainder
from upramp.products.suspect import Suspect


def quadratic(charge):
    return charge / (0.5 + np.sqrt(0.25 + 1.2e-6 * charge))


@pytest.mark.parametrize("spill", [pytest.param(0, marks=pytest.mark.slow), 0.5])
def test_a_quartic_loss_is_corrected_at_every_fill_though_the_flats_spill(bench, caplog, monkeypatch, spill):
    pages = []
    monkeypatch.setattr(job, "save_page", lambda path, *parts: (path.touch(), pages.append(parts)))
    bench.spill = spill
    maps = bench.calibrate(*bench.cubes(flats=4))
    assert not caplog.text
    assert fits.getval(bench.path, "UPRCAL") == 2
    assert np.median(maps.planes["CEILING"][INSIDE]) > BIAS + 0.95 * quartic_loss(WELL)
    for fill in 0.1, 0.7, 0.9:
        assert abs(bench.error(fill * WELL / 40)) < 0.004
    ((_, errors),) = pages[0][-1]
    alone, both = (np.abs(error).max() for error in errors.values())
    assert both < 0.002 < 0.005 < alone


@pytest.mark.parametrize("spill", [0, 0.5])
def test_a_quadratic_detector_gets_no_table_and_the_first_version(bench, spill):
    bench.response, bench.spill = quadratic, spill
    maps = bench.calibrate(*bench.cubes())
    assert (maps.response, fits.getval(bench.path, "UPRCAL")) == (None, 1)
    assert "REACH" not in maps.planes
    assert maps.planes["CURVE"][INSIDE].mean() == pytest.approx(1.2e-6, rel=0.02)


def test_a_lamp_that_flickers_makes_no_table_and_costs_no_well(bench):
    bench.response = quadratic
    darks, flats = bench.cubes(flats=1)
    ripple = 40 * np.sin(np.arange(40) / 1.7)[:, None, None] * INSIDE
    maps = bench.calibrate(darks, [np.rint(flats[0] + ripple * (np.arange(40) < 24)[:, None, None])])
    assert maps.response is None
    assert np.median(maps.planes["CEILING"][INSIDE]) > BIAS + 0.88 * quadratic(WELL)


@pytest.mark.parametrize(
    ("turn", "flags"),
    [
        pytest.param(lambda cube: 65535 - cube, {"invert": True}, marks=pytest.mark.slow),
        pytest.param(lambda cube: cube * 1e-3 - 30, {"gain": 1e3}, marks=pytest.mark.slow),
        (lambda cube: 30 - cube * 1e-3, {"gain": 1e3, "invert": True}),
    ],
    ids=["falling", "volts", "falling volts"],
)
def test_the_table_serves_any_polarity_and_unit(bench, turn, flags):
    darks, flats = ([turn(cube) for cube in cubes] for cubes in bench.cubes(flats=3))
    assert bench.calibrate(darks, flats, **flags).response
    result = bench.run(turn(bench.expose(1100)), **flags)
    assert result.slope[INSIDE].mean() * flags.get("gain", 1) == pytest.approx(1100, rel=0.004)
    assert upramp.check(result, calibration=bench.path).mismatches == 0


@pytest.mark.slow
def test_each_detector_has_its_own_table(bench, caplog):
    both = replace(bench, response=quadratic), bench
    cubes = [np.stack([own.expose(rate) for own in both]) for rate in (0, 1600, 1650, 1700, 1100)]
    maps = bench.calibrate(cubes[:1], cubes[1:4], detectors=True)
    assert [row.any() for row in maps.response.values] == [False, True]
    result = bench.run(cubes[4])
    assert result.slope[:, INSIDE].mean(axis=1) == pytest.approx(1100, rel=0.004)
    assert upramp.check(result, calibration=bench.path).mismatches == 0
    assert not caplog.text
    with pytest.raises(upramp.UprampError, match="of 2 detectors"):
        replace(maps, planes={}).check_fits(3, INSIDE.shape)


def test_a_slope_that_went_beyond_the_flats_is_suspect(bench):
    bench.response = lambda charge: charge - 5e-11 * charge**3
    bench.calibrate(*bench.cubes(500))
    rates = np.where(np.arange(SIZE) < SIZE // 2, 450, 1200) * INSIDE
    result = bench.run(bench.expose(rates))
    assert np.array_equal(result.suspect & Suspect.BEYOND_REACH > 0, rates == 1200)
    assert result.slope[rates == 450].mean() == pytest.approx(450, rel=0.015)
    stopped = bench.run(bench.expose(rates), ceiling=BIAS + 18_000)
    assert not (stopped.suspect & Suspect.BEYOND_REACH).any()


def with_table(bench: Bench, values):
    maps = Maps(
        planes={"BIAS": np.full(INSIDE.shape, BIAS)}, response=Remainder(16_000, np.array([values], float))
    )
    maps.write(bench.path)
    return maps


def test_a_table_is_interpolated_continued_and_loaded_by_configure(bench):
    maps = with_table(bench, [0, 0, 1600])
    assert Maps.read(bench.path).checksum == maps.checksum != replace(maps, response=None).checksum
    ramp = np.broadcast_to(
        BIAS + 20_000 + 2048 * np.arange(12, dtype=np.uint16)[:, None, None], (12, SIZE, SIZE)
    )
    assert bench.run(ramp).slope == pytest.approx(1.1 * 2048, rel=1e-3)
    assert bench.run(ramp, without=["linearity"]).slope == pytest.approx(2048, rel=1e-3)
    upramp.configure(bench.folder / "flight", calibration=bench.path, reads=12, size=SIZE, **SETTINGS)
    entries = np.rint((64 * np.arange(1024) + 31.5 - 16_000).clip(0) / 10).astype("<u4")
    assert entries.tobytes() in (bench.folder / "flight/upramp_config.bin").read_bytes()


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([0, np.nan], "finite"),
        ([0], "two or more"),
        ([0, -16_000], "less signal"),
        ([0, 0, 20_000], "core takes"),
    ],
)
def test_a_table_that_cannot_be_is_refused(bench, values, words):
    with_table(bench, values)
    with pytest.raises(upramp.UprampError, match=words):
        bench.run(bench.expose(reads=8))

"""Random exposures that reach the corners: every kind of ramp, and every setting."""

from dataclasses import replace

import numpy as np

from tb.support.calibrations import neutral_calibration, random_calibration
from upramp_model import PRESETS, Design, Grid, Settings, Window
from upramp_model.calibration.formats import MOST_OUTPUTS
from upramp_model.formats import SAMPLE
from upramp_model.kalman.tables import ENTRY, Tables
from upramp_model.parameters import RATIO, THRESHOLD, VARIANCE_FLOOR


def as_samples(charge):
    return np.rint(charge).clip(0, SAMPLE.max).astype(np.uint16)


def sky(rng, reads, pixels, *, rate=1.5, noise=7.4, bias=5000):
    """Clean ramps of shape (reads, pixels) at 1 e-/DN, not yet rounded."""
    charge = np.cumsum(rng.poisson(rate, (reads, pixels)), axis=0)
    return bias + charge + rng.normal(0, noise, (reads, pixels))


def step(reads, at):
    """1 from read `at` on. Shape (reads, len(at))."""
    return np.arange(reads)[:, None] >= np.asarray(at)


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def any_code(rng, number, size=None):
    """Codes of every length, and often the very ends of the format."""
    codes = rng.integers(number.min, number.max, size, endpoint=True) >> rng.integers(0, number.width, size)
    return np.where(rng.random(size) < 0.1, rng.choice([number.min, number.max], size), codes)


def mixed_ramps(rng, reads, pixels):
    """Faint, bright, falling, hit, spiked, bent and wild, in random shares."""
    k = np.arange(reads)[:, None]

    def some(chance):
        return rng.random(pixels) < chance

    def size():
        return log_uniform(rng, 5, 65535, pixels) * np.where(some(0.2), -1, 1)

    charge = rng.uniform(0, 65535, pixels) * np.where(some(0.5), 0.1, 1) + k * size() / reads
    charge += rng.normal(0, 1, (reads, pixels)) * np.where(some(0.7), 7.4, log_uniform(rng, 0.1, 2e4, pixels))
    for _ in range(2):
        charge += some(0.25) * size() * step(reads, rng.integers(0, reads, pixels))
    charge += some(0.1) * size() * (k == rng.integers(0, reads, pixels))
    charge += some(0.1) * size() * np.exp(-k / 2)
    rails = (SAMPLE.max - 1) * np.where(
        some(0.5), rng.random((reads, pixels)) < 0.5, step(reads, [reads // 2])
    )
    return as_samples(np.where(some(0.08), np.where(some(0.5), rails, SAMPLE.max - 1 - rails), charge))


def usual_settings(build, **fields):
    """The defaults of the build's estimator. A calibrated build gets words that change nothing."""
    settings = Settings(**fields)
    if build.calibrated:
        marked = np.isin(np.arange(settings.pixels), settings.window.indices) if settings.window else False
        calibration = neutral_calibration(settings.detectors, settings.pixels, marked)
        settings = replace(settings, window=None, calibration=calibration)
    if build.estimator == "kalman":
        return replace(settings, tables=Design().tables(settings.reads - settings.skip))
    return settings


def _random_test(rng, settings):
    kind = rng.random()
    if kind < 0.5:
        return PRESETS[rng.choice(list(PRESETS))].apply(settings, 7.4)
    if kind < 0.6:  # flags nothing, so that the sums reach their full range
        return replace(settings, arm=settings.reads)
    return replace(
        settings,
        restart=bool(rng.integers(2)),
        arm=int(any_code(rng, THRESHOLD)) % (settings.reads + 2),
        t=int(any_code(rng, THRESHOLD)),
        ratio_floor=int(any_code(rng, RATIO)) * RATIO.lsb,
        variance_floor=int(any_code(rng, VARIANCE_FLOOR)) * VARIANCE_FLOOR.lsb,
    )


def _random_tables(rng, settings, most_banks):
    ages = settings.reads - settings.skip
    if rng.random() < 0.3:  # no filter at all, and so a test of the clipping
        shape = (rng.integers(1, most_banks + 1), ages)
        codes = np.stack([any_code(rng, number, shape) for number in ENTRY.values()], axis=-1)
        if rng.random() < 0.5:
            codes[..., list(ENTRY).index("read_limit")] = ENTRY["read_limit"].max
        return Tables(codes)
    design = Design(
        read_noise=log_uniform(rng, 3, 30),
        gain=log_uniform(rng, 0.3, 3),
        design_flux="auto" if rng.random() < 0.5 else log_uniform(rng, 0.01, 100),
    )
    return Tables(design.tables(ages).codes[:most_banks])


def _random_window(rng, pixels):
    spare = pixels - Window.ROWS * Window.COLUMNS
    if spare < 0 or rng.random() < 0.2:
        return None
    columns, rows = Window.COLUMNS - 1, Window.ROWS - 1
    step = 1 + rng.integers(0, spare // (columns * Window.ROWS) + 1)
    spare -= (step - 1) * columns * Window.ROWS
    gap = rng.integers(0, spare // rows + 1) * (rng.random() < 0.8)
    start = rng.choice([0, spare - gap * rows, rng.integers(0, spare - gap * rows + 1)])
    return Window(start=int(start), step=int(step), stride=int(columns * step + 1 + gap))


def random_grid(rng, pixels, most_columns):
    """Any that divides the frame, or None if there is none. Narrow strips are the hard case."""
    grids = [
        (columns, outputs)
        for columns in range(1, min(pixels, most_columns) + 1)
        if pixels % columns == 0
        for outputs in range(1, MOST_OUTPUTS + 1)
        if columns % outputs == 0 and columns >= Grid.least_columns(outputs)
    ]
    if not grids:
        return None
    columns, outputs = grids[int(len(grids) * rng.random() ** 2)]
    mirrored, rows_in_order = (rng.random(2) < 0.85).tolist()
    return Grid(columns=columns, outputs=outputs, mirrored=mirrored, rows_in_order=rows_in_order)


def random_exposure(rng, build, *, pixels, reads, most_banks=8, calibrate=None, response=False, **fixed):
    """Settings, and a cube of shape (reads, detectors, pixels). `fixed` settings are not drawn.

    A calibrated build nearly always gets a calibration, unless `calibrate` says.
    A `response` takes thousands of writes to load, so it must be asked for.
    """
    detectors = fixed.get("detectors", int(rng.integers(1, 5)))

    def levels():
        return tuple(SAMPLE.max if rng.random() < 0.5 else int(rng.integers(65536)) for _ in range(detectors))

    latest = reads - 2 if rng.random() < 0.1 else min(reads - 2, 5)
    drawn = {
        "detectors": detectors,
        "skip": int(rng.integers(0, latest + 1)),
        "invert": bool(rng.integers(2)),
        "q_max": SAMPLE.max if build.compact else levels(),
        "ceiling": levels(),
        "floor": None if rng.random() < 0.6 else int(rng.choice([0, any_code(rng, SAMPLE)])),
        "window": _random_window(rng, pixels),
        "check_bits": bool(rng.integers(2)),
    }
    if build.neighbours and rng.random() < 0.9:
        drawn["grid"] = random_grid(rng, pixels, build.row_samples // detectors)
    settings = Settings(pixels=pixels, reads=reads, **drawn | fixed)
    if build.estimator == "kalman":
        settings = replace(settings, tables=_random_tables(rng, settings, most_banks))
    else:
        settings = _random_test(rng, settings)
    cube = mixed_ramps(rng, reads, detectors * pixels).reshape(reads, detectors, pixels)
    if settings.grid and rng.random() < 0.7:  # or nearly every pixel would have a neighbour that speaks
        quiet = as_samples(sky(rng, reads, cube[0].size, noise=2)).reshape(cube.shape)
        cube = np.where(rng.random(cube.shape[1:]) < 0.7, quiet, cube)
    if build.calibrated and (rng.random() < 0.85 if calibrate is None else calibrate):
        calibration, cube = random_calibration(rng, cube, window=bool(settings.window), response=response)
        settings = replace(settings, window=None, calibration=calibration)
    return settings, SAMPLE.max - cube if settings.invert else cube

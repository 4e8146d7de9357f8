"""The model's walk over a frame."""

import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from tb.support.stimulus import as_samples, random_exposure, sky, usual_settings
from upramp_model import BUILDS, Build, Exposure, Grid, blocks, exposure, fit
from upramp_sim.compare import first_difference

EACH = BUILDS | {"calibrated sums": Build(calibrated=True), "plain kalman": Build(estimator="kalman")}


def small_exposure(rng, build):
    grid = Grid(columns=32, outputs=4) if build.neighbours else None
    return random_exposure(rng, build, pixels=1024, reads=12, detectors=2, calibrate=True, grid=grid)


@pytest.fixture
def late_workers(rng, monkeypatch):
    """They do nothing until they are waited for, and then take their jobs in any order."""

    class Late:
        def __init__(self, pixels):
            self.jobs = []

        def start(self, job, *arguments):
            self.jobs.append((job, arguments))

        def wait(self):
            while self.jobs:
                job, arguments = self.jobs.pop(rng.integers(len(self.jobs)))
                job(*arguments)

    return lambda: monkeypatch.setattr(exposure, "Workers", Late)


@pytest.mark.parametrize("threads", [True, False], ids=["on threads", "in any order"])
@pytest.mark.parametrize("name", EACH)
def test_outputs_do_not_depend_on_how_a_frame_is_cut_into_blocks(
    rng, monkeypatch, late_workers, name, threads
):
    settings, cube = small_exposure(rng, EACH[name])
    whole = fit(cube, settings, EACH[name])
    monkeypatch.setattr(blocks, "BLOCK", 100)
    if not threads:
        late_workers()
    assert not first_difference(fit(cube, settings, EACH[name]), whole)


def test_the_caller_may_fill_its_arrays_again_at_once(rng, late_workers):
    build = BUILDS["flight"]
    settings = usual_settings(build, pixels=64, reads=9)
    cube = as_samples(sky(rng, 9, 64))
    levels = rng.integers(-9, 9, cube.shape, np.int16)
    own = Exposure(settings, build)
    late_workers()
    shared = Exposure(settings, build)
    for read in zip(cube, levels, strict=True):
        own.add_read(*read)
        shared.add_read(*read)
        for array in read:
            array.fill(0)
    assert not first_difference(shared.finish(), own.finish())


def test_an_exposure_can_be_pickled_between_reads(rng, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK", 100)
    settings, cube = small_exposure(rng, build := BUILDS["flight"])
    resumed = Exposure(settings, build)
    for samples in cube:
        resumed.add_read(samples)
        resumed = pickle.loads(pickle.dumps(resumed))
    assert not first_difference(resumed.finish(), fit(cube, settings, build))


@pytest.mark.parametrize("name", BUILDS)
def test_memory_does_not_grow_with_the_number_of_reads(rng, monkeypatch, name):
    build, pixels, few, many = BUILDS[name], 1 << 15, 6, 86
    monkeypatch.setattr(blocks, "BLOCK", pixels // 4)
    monkeypatch.setattr(blocks, "cores", lambda: 1)  # or the peak would depend on how the threads fell
    frames = as_samples(sky(rng, 2, pixels, rate=0))
    settings = usual_settings(build, pixels=pixels, reads=many)
    settings = replace(settings, grid=Grid(columns=128) if build.neighbours else None)

    def peak(reads):
        tracemalloc.start()
        try:
            fit((frames[k % 2].copy() for k in range(reads)), replace(settings, reads=reads), build)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # Under one bit for each further sample.
    assert peak(many) - peak(few) < (many - few) * pixels / 8

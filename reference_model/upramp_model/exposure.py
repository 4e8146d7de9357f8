"""The bit-exact model of the whole core, fed one read at a time."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .blocks import Workers, blocks
from .errors import SettingError
from .estimator import Expectation, Pixels
from .formats import RESULT, SAMPLE, Mask
from .neighbours.grid import MOST_COLUMNS
from .parameters import Build, Settings, Window
from .stage import Outputs, Read, Record, Sample, Stage
from .stages import ESTIMATORS, stage_types


class _Detector:
    """One detector's states, and its stages."""

    def __init__(
        self, build: Build, settings: Settings, number: int, outputs: Outputs, workers: Workers
    ) -> None:
        self._workers = workers
        runs = blocks(settings.pixels, settings.grid.columns if settings.grid else 1)
        pixels = ESTIMATORS[build.estimator].pixels
        self.blocks = [(run, pixels(build, settings, number, run.stop - run.start)) for run in runs]
        self._stages = [stage(build, settings, number, outputs) for stage in stage_types(build)]
        self.lost = np.zeros(settings.pixels, bool)
        self._ceiling = settings.limits(number)[1]
        self._floor = -1 if settings.floor is None else settings.floor

    def add_read(self, read: Read) -> None:
        for stage in self._stages:
            stage.begin(read)
        for run, state in self.blocks:
            self._workers.start(self._add_block, read, run, state)

    def struck(self) -> Mask:
        return self.lost | np.concatenate([state.transient for _, state in self.blocks])

    def _add_block(self, read: Read, run: slice, state: Pixels) -> None:
        q = read.q[run].astype(np.int32)
        self._pass_on(read, Record(run, Sample(q, q >= self._ceiling, q <= self._floor), state), self._stages)

    def _pass_on(self, read: Read, record: Record, stages: list[Stage]) -> None:
        for done, stage in enumerate(stages, 1):
            if not (ready := stage.pass_on(read, record)):
                return
            record, *others = ready
            for other in others:
                self._workers.start(self._pass_on, read, other, stages[done:])


class Exposure:
    """One exposure in progress. But for the window, its memory does not depend on the number of reads.

    A large read is worked on by every core, while the caller fetches the next.
    """

    def __init__(self, settings: Settings, build: Build | None = None) -> None:
        estimator, calibrated = "kalman" if settings.tables else "sums", bool(settings.calibration)
        widest = {"neighbours": True, "max_columns": MOST_COLUMNS} if settings.grid else {}
        build = build or Build.holding(settings.reads, estimator=estimator, calibrated=calibrated, **widest)
        settings.check_for(build)
        self._settings, self._k = settings, 0
        self._shape = settings.detectors, settings.pixels
        kept = settings.window_indices is not None
        shape = (settings.detectors, settings.reads, Window.ROWS, Window.COLUMNS)
        self._outputs = Outputs(
            np.zeros(self._shape, RESULT),
            np.zeros(shape, np.uint16) if kept else None,
            np.zeros(shape, np.int16) if kept and calibrated else None,
        )
        self._workers = Workers(settings.detectors * settings.pixels)
        self._detectors = [
            _Detector(build, settings, n, self._outputs, self._workers) for n in range(settings.detectors)
        ]

    def __getstate__(self) -> dict[str, Any]:
        """For a copy or a pickle, which must not catch a read half done."""
        self._workers.wait()
        return vars(self)

    def add_read(self, samples: ArrayLike, levels: ArrayLike | None = None) -> None:
        """Take the next read: whole numbers of shape (detectors, pixels), or any that reshapes to it.

        `levels` stand in for the reference pixels, when the pixels are those of a window.
        """
        settings, k = self._settings, self._k
        if k == settings.reads:
            raise SettingError(f"the exposure already has its {k} reads")
        # These are copies, since the caller may fill its arrays again before the workers are done.
        raw = as_samples(samples).reshape(self._shape).copy()
        given = None if levels is None else np.array(levels).reshape(self._shape)
        q, last = SAMPLE.max - raw if settings.invert else raw, k == settings.reads - 1
        self._workers.wait()
        for n, detector in enumerate(self._detectors):
            own = None if given is None else given[n]
            detector.add_read(Read(k, last, raw[n], q[n], own, detector.lost, detector.struck))
        self._k += 1

    def _lose(self, detector: int, pixel: int) -> None:
        """As if an upset had put the pixel's stored state beyond repair."""
        self._workers.wait()
        self._detectors[detector].lost[pixel] = True

    def expect(self) -> Expectation:
        """What the transient test allows the next read to be, once corrected. Shapes: (detectors, pixels)."""
        self._workers.wait()
        planes = np.empty((2, *self._shape))
        for n, detector in enumerate(self._detectors):
            for run, state in detector.blocks:
                planes[:, n, run] = state.expect(self._k)
        return Expectation(*planes)

    def finish(self) -> Outputs:
        if self._k != self._settings.reads:
            raise SettingError(f"the exposure has {self._k} of its {self._settings.reads} reads")
        self._workers.wait()
        return self._outputs


def as_samples(values: ArrayLike) -> NDArray[np.uint16]:
    """`values` as 16-bit samples. Refuses any that would change."""
    array = np.asarray(values)
    if array.dtype == np.uint16:
        return array
    if not ((array >= 0) & (array <= SAMPLE.max) & (array == np.floor(array))).all():
        raise SettingError(f"samples must be whole numbers from 0 to {SAMPLE.max}")
    return array.astype(np.uint16)


def fit(reads: Iterable[ArrayLike], settings: Settings, build: Build | None = None) -> Outputs:
    """A whole exposure through the model."""
    exposure = Exposure(settings, build)
    for samples in reads:
        exposure.add_read(samples)
    return exposure.finish()

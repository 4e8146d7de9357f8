"""Blocks of a frame, and the threads that work on them."""

from threading import Barrier

import numpy as np
import pytest

from upramp_model import blocks
from upramp_model.blocks import BLOCK, Workers, for_each_block, on_every_core


@pytest.mark.parametrize(
    ("rows", "columns"), [(1, 1), (BLOCK, 1), (BLOCK + 1, 1), (1000, 999), (3, BLOCK + 1)]
)
def test_blocks_cover_every_row_once_and_are_no_larger_than_they_must_be(rows, columns):
    parts = for_each_block(lambda part: np.arange(rows)[part], rows, columns)
    assert np.array_equal(np.concatenate(parts), np.arange(rows))
    assert all(0 < part.size * columns <= max(BLOCK, columns) for part in parts)


def test_every_core_has_a_job_at_the_same_time(monkeypatch):
    monkeypatch.setattr(blocks, "cores", lambda: 3)
    all_there = Barrier(3, timeout=60)
    assert sorted(on_every_core(lambda _: all_there.wait(), range(3), BLOCK)) == [0, 1, 2]
    workers = Workers(BLOCK + 1)
    for _ in range(3):
        workers.start(all_there.wait)
    workers.wait()


def test_the_error_of_a_job_that_another_started_is_raised_at_every_wait():
    workers = Workers(BLOCK + 1)
    workers.start(workers.start, int, "no number")
    for _ in range(2):
        with pytest.raises(ValueError, match="no number"):
            workers.wait()


def test_jobs_treat_floating_point_errors_as_their_caller_does():
    with np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        on_every_core(np.reciprocal, np.zeros((2, 1)), BLOCK)

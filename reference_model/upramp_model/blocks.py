"""Cuts a frame into blocks that stay in the processor's cache, and works on them with every core.

Threads are enough for that, because NumPy lets go of the interpreter while it passes over an array.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, TypeVar

BLOCK = 3 << 16
"""Pixels. With more, the temporaries leave the cache. With fewer, the threads queue for the interpreter."""

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def blocks(pixels: int, row: int = 1) -> list[slice]:
    """Runs of whole rows, as nearly equal as can be."""
    rows = pixels // row
    count = -(-rows // max(BLOCK // row, 1))
    return [slice(rows * n // count * row, rows * (n + 1) // count * row) for n in range(count)]


class Workers:
    """Runs jobs while the caller goes on, or at once if all the `pixels` make no more than one block."""

    def __init__(self, pixels: int) -> None:
        self._threaded = pixels > BLOCK
        self._pool: ThreadPoolExecutor | None = None
        self._jobs: list[Future[None]] = []

    def start(self, job: Callable[..., None], *arguments: Any) -> None:
        """A job may start others."""
        if self._threaded:
            self._pool = self._pool or ThreadPoolExecutor(cores())
            self._jobs.append(self._pool.submit(job, *arguments))
        else:
            job(*arguments)

    def wait(self) -> None:
        """Returns when every job is done. Once one has failed, each call raises its error."""
        while self._jobs:
            # Waiting for the last spares the caller a waking for each of the rest.
            last = self._jobs[-1]
            last.result()
            self._jobs.remove(last)

    def __getstate__(self) -> dict[str, Any]:
        """A copy starts threads of its own."""
        return vars(self) | {"_pool": None}


def on_every_core(job: Callable[[_Item], _Result], items: Iterable[_Item], size: int) -> list[_Result]:
    """`job` of each item, in order. Where the `size` of its arrays is small, threads would only slow it."""
    items, context = list(items), copy_context()
    if len(items) < 2 or size <= BLOCK // 16:
        return [job(item) for item in items]
    with ThreadPoolExecutor(cores()) as pool:
        # The context holds the caller's `np.errstate`.
        return list(pool.map(lambda item: context.copy().run(job, item), items))


def for_each_block(job: Callable[[slice], _Result], rows: int, columns: int = 1) -> list[_Result]:
    """`job` is given the rows of a block."""
    parts = [slice(run.start // columns, run.stop // columns) for run in blocks(rows * columns, columns)]
    return on_every_core(job, parts, BLOCK)

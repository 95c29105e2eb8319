"""Spreads work over the cores. It pays because the kernels release the GIL."""

import importlib
import itertools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager

from threadpoolctl import threadpool_limits

# Beyond this, the Python between the kernels is the limit.
_MOST_WORKERS = 8
_POOL = ThreadPoolExecutor(_MOST_WORKERS, thread_name_prefix="estimator")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def one_blas_thread() -> AbstractContextManager[object]:
    """BLAS threads would compete with the engine's own, and change the last digits of its sums.

    The limit holds from this call on, until the result is left as a context.
    """
    importlib.import_module("scipy.linalg")  # It has its own BLAS, and only loaded ones can be limited.
    limit: AbstractContextManager[object] = threadpool_limits(1)
    return limit


def spread(work: Callable[[int], None], count: int, *, workers: int) -> None:
    """Call `work(0)` to `work(count - 1)` on up to `workers` threads, this one among them."""
    tickets = itertools.count()

    def serve() -> None:
        while (index := next(tickets)) < count:
            work(index)

    others = [_POOL.submit(serve) for _ in range(min(workers, count, _MOST_WORKERS) - 1)]
    try:
        serve()
    finally:
        started = [other for other in others if not other.cancel()]
        wait(started)
    for other in started:
        other.result()

"""Spreads work over the cores. It pays because the kernels release the GIL."""

import itertools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

# Beyond this, the Python between the kernels is the limit.
_MOST_WORKERS = 8
_POOL = ThreadPoolExecutor(_MOST_WORKERS, thread_name_prefix="estimator")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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

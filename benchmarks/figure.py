"""One measured figure, and how short pieces of work are timed."""

import importlib
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

from monitor.engine.workers import one_blas_thread


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    note: str = ""
    """Where a peer computes something different, say so here."""

    @property
    def met(self) -> bool:
        too_low = self.at_least is not None and not self.value >= self.at_least
        return not (too_low or (self.at_most is not None and not self.value <= self.at_most))


def figures_of(module_name: str) -> list[Figure]:
    """Run one benchmark module. BLAS has one thread, as in the monitor, for the peers too."""
    module = importlib.import_module(f"benchmarks.{module_name}")
    with one_blas_thread():
        return list(module.measure())


def median_time_s(work: Callable[[], object], *, repeats: int = 15) -> float:
    """The median wall time of `work`, after one call to warm it up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)

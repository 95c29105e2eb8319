"""A process that runs some of an engine's estimators. `leader.py` feeds it.

Each request on standard input is a pickled list of orders. The answer on standard output has one entry for
each tick among them. The process ends with its input, so it never outlives its parent.
"""

import gc
import os
import pickle
import signal
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from estimators.nonstationarity.autoregression import ArEstimator
from estimators.nonstationarity.band_power import BandPowerEstimator
from estimators.nonstationarity.dimension import DimensionEstimator
from estimators.nonstationarity.entropy import EntropyEstimator
from estimators.protocol import AnyEstimator, EstimatorSettings, Signal
from estimators.scaling.estimator import ScalingEstimator
from estimators.spectral.spectrum import SpectrumEstimator
from monitor.engine.dispatcher import Dispatcher, Measured, Needs
from monitor.engine.overlap.process import keep_freed_memory
from monitor.engine.tick import Tick
from monitor.engine.workers import one_blas_thread, spread

REMOTE = (
    SpectrumEstimator,
    BandPowerEstimator,
    EntropyEstimator,
    ArEstimator,
    DimensionEstimator,
    ScalingEstimator,
)
"""The estimators that it runs."""
_STACKED = ("wideband", "filtered", "flags", "input_flags", "copies")


class Adopt(NamedTuple):
    """Run these estimators from now on."""

    estimators: Mapping[str, tuple[type[AnyEstimator], EstimatorSettings, Signal] | None]
    """What to build each from, or None for one that goes on as it is."""
    needs: Needs
    workers: int
    details: bool


class Reset(NamedTuple):
    """The baselines were reset."""


class Ticks(NamedTuple):
    """Ticks of one shape, field by field. Pickling one array is much quicker than pickling its rows."""

    fields: list[Iterable[Any]]

    @classmethod
    def of(cls, ticks: Iterable[Tick]) -> "Ticks":
        fields = zip(Tick._fields, zip(*ticks, strict=True), strict=True)
        return cls([np.array(each) if name in _STACKED else each for name, each in fields])


Order = Ticks | Adopt | Reset


class Follower:
    """Makes the calls that the parent's dispatcher would make."""

    def __init__(self) -> None:
        self._dispatcher = Dispatcher()
        self._estimators: dict[str, AnyEstimator] = {}

    def follow(self, orders: Sequence[Order]) -> Iterator[dict[str, Measured]]:
        for order in orders:
            if isinstance(order, Ticks):
                for tick in map(Tick, *order.fields):
                    deque(self._dispatcher.step(tick), maxlen=0)
                    yield self._dispatcher.measured
            elif isinstance(order, Adopt):
                self._adopt(order)
            else:
                self._dispatcher.reset()

    def _adopt(self, order: Adopt) -> None:
        old, self._estimators, self._dispatcher.details = self._estimators, {}, order.details
        for name, recipe in order.estimators.items():
            if recipe:
                kind, settings, source = recipe
                old[name] = kind(settings, replace(source, spread=partial(spread, workers=order.workers)))
            self._estimators[name] = old[name]
        deque(self._dispatcher.adopt(list(self._estimators.values()), 0.0, order.needs), maxlen=0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    keep_freed_memory()
    gc.freeze()
    gc.enable()
    follower = Follower()
    with suppress(EOFError, pickle.UnpicklingError, BrokenPipeError), one_blas_thread():
        answers = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)  # Nothing that prints may get among the answers.
        while True:
            pickle.dump(list(follower.follow(pickle.load(sys.stdin.buffer))), answers, protocol=5)
            answers.flush()
    os._exit(0)

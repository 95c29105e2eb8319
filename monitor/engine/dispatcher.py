"""Runs each estimator on its own hop, and says why one has no result."""

import logging
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from estimators.protocol import AnyEstimator, NotReady
from monitor.alerts.tracker import FAULT_MERGE_S, AlertTracker
from monitor.core.records import Alert, Result
from monitor.engine.outputs import as_stored
from monitor.engine.tick import Tick
from monitor.engine.windows import RecentSignal
from streaming.events import Marker

_LOSS = "samples were lost, and it needs {:.0f} s without a loss"
_log = logging.getLogger(__name__)


class Measured(NamedTuple):
    """What came of one call of an estimator."""

    result: Result
    failure: str = ""


@dataclass(slots=True)
class _Slot:
    estimator: AnyEstimator
    foreign: bool
    """What an estimator of the user's own does to its window must reach no other."""
    continues: bool = False
    announced: bool = False
    filled: bool = False
    skipped: int = 0


class Needs(NamedTuple):
    """The signal that must be kept for some estimators."""

    spans: Mapping[str, int]
    """The samples of each feed."""
    channels: int
    rate_hz: float

    @classmethod
    def of(cls, estimators: Sequence[AnyEstimator]) -> "Needs":
        if not estimators:
            return cls({}, 0, 1.0)
        signal, rising = estimators[0].signal, sorted(estimators, key=lambda each: each.span)
        return cls({each.feed: each.span for each in rising}, len(signal.channels), signal.rate_hz)


class Dispatcher:
    def __init__(self) -> None:
        self.strides: Mapping[str, int] = {}
        """Set under overload: an estimator named here runs on one hop in so many."""
        self.costs_s = defaultdict[str, float](float)
        """The wall time that each estimator has taken. It never influences a result."""
        self.details = True
        """Whether results keep their `detail`."""
        self.measured: dict[str, Measured] = {}
        """By name, the estimators' calls in the last step."""
        self._slots: dict[str, _Slot] = {}
        self._signal, self._needs = RecentSignal(), Needs.of(())
        self._faults = AlertTracker()
        self._next_number = 0

    def adopt(
        self, estimators: Sequence[AnyEstimator], time_s: float, needs: Needs | None = None
    ) -> Iterator[Alert]:
        """Run these from now on. The signal so far is kept, so a new one can start at once.

        A dispatcher that runs some estimators for another is given that one's `needs`.
        """
        for name in self._slots.keys() - {estimator.name for estimator in estimators}:
            yield from self._faults.end(f"{name}-failure", time_s)
        slots = {id(slot.estimator): slot for slot in self._slots.values()}
        self._slots = {
            each.name: slots.get(id(each)) or _Slot(each, not type(each).__module__.startswith("estimators."))
            for each in estimators
        }
        for slot in self._slots.values():
            slot.filled = False
        self._needs = needs or Needs.of(estimators)
        self._signal.resize(*self._needs)

    def mark(self, marker: Marker) -> None:
        self._signal.mark(marker)

    def reset(self) -> None:
        for slot in self._slots.values():
            slot.estimator.reset()
            slot.continues = False

    def step(self, tick: Tick, elsewhere: Mapping[str, Measured] | None = None) -> Iterator[Result | Alert]:
        """`elsewhere` holds the calls that another dispatcher has made for this tick."""
        self.measured = {}
        if not self._needs.spans:
            return
        signal, length = self._signal, tick.filtered.shape[1]
        if tick.number != self._next_number or not tick.number:
            signal.clear()
            for slot in self._slots.values():
                slot.continues = slot.announced = slot.filled = False
        self._next_number = tick.number + 1
        signal.add(tick)
        for name, slot in self._slots.items():
            estimator = slot.estimator
            ago = (signal.position - estimator.window) % estimator.hop
            if not slot.filled:
                spare = signal.held(estimator.feed) - estimator.span
                slot.filled = spare >= length
                if spare < (ago if ago < length else 0):
                    if not slot.announced:
                        needed_s = estimator.span / estimator.signal.rate_hz
                        yield Result(name, tick.end_s, not_ready=f"it needs {needed_s:.0f} s of signal")
                    slot.announced = True
                    continue
            if ago >= length:
                continue
            if not estimator.handles_loss and signal.lost(estimator.span, ago) is not None:
                if slot.continues or not slot.announced:
                    yield Result(name, tick.end_s, not_ready=_LOSS.format(estimator.span / length))
                slot.continues, slot.announced = False, True
                continue
            slot.skipped = (slot.skipped + 1) % self.strides.get(name, 1)
            if slot.skipped:
                slot.continues = False
                continue
            made = elsewhere.get(name) if elsewhere else None
            result, failure = self.measured[name] = made or self._measure(slot, ago, tick.end_s)
            continued, slot.continues, slot.announced = slot.continues, not failure, True
            yield result
            if failure or not continued:
                yield from self._faults.fault(f"{name}-failure", tick.end_s, failure, merge_s=FAULT_MERGE_S)

    def _measure(self, slot: _Slot, ago: int, time_s: float) -> Measured:
        estimator, failure = slot.estimator, ""
        name, started = estimator.name, time.perf_counter()
        window, quality = self._signal.window(estimator, ago, continues=slot.continues, own=slot.foreign)
        try:
            estimate = estimator.update(window)
            if isinstance(estimate, NotReady):
                result = Result(name, time_s, not_ready=estimate.reason)
            else:
                values = as_stored(estimator.outputs, estimate.values, quality.unusable, len(quality.usable))
                values["artefact"] = quality.stored_artefact
                result = Result(name, time_s, values, "", estimate.detail if self.details else None)
        except (Exception, SystemExit) as error:  # noqa: BLE001 - it must take down nothing else
            _log.warning("The estimator %s failed", name, exc_info=True)
            failure = f"The estimator {name} failed ({type(error).__name__}: {error}). The others go on."
            result = Result(name, time_s, not_ready="it failed")
        self.costs_s[name] += time.perf_counter() - started
        return Measured(result, failure)

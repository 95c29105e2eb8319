"""Sensitivity, false alarms, F1 and delay, each with a 95% confidence interval."""

import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from monitor.evaluation.scoring import Score

_TAIL = 0.025
_RESAMPLES = 10_000
_MIN_SUBJECTS = 5
"""Resampling fewer subjects than this, or identical ones, gives an interval that is far too narrow."""


@dataclass(frozen=True)
class Interval:
    """None stands for what the data cannot tell."""

    value: float | None = None
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class Metrics:
    recordings: int
    hours: float
    seizures: int
    detected: int
    false_alarms: int
    sensitivity: Interval
    false_alarms_per_day: Interval
    f1: Interval
    median_delay_s: Interval


def pool(scores: Sequence[Score]) -> Metrics:
    """The metrics of all events together. The intervals are exact if events are independent."""
    seizures, false_alarms = sum(s.seizures for s in scores), sum(s.false_alarms for s in scores)
    hours = sum(score.hours for score in scores)
    delays_s = [delay_s for score in scores for delay_s in score.delays_s]
    detected = len(delays_s)
    # F1 is 2J / (1 + J), where J is the share of detections among detections, misses and false alarms.
    share = proportion(detected, seizures + false_alarms) if seizures else Interval()
    f1 = Interval(*(None if j is None else 2 * j / (1 + j) for j in (share.value, share.low, share.high)))
    return Metrics(
        len(scores),
        hours,
        seizures,
        detected,
        false_alarms,
        proportion(detected, seizures),
        rate(false_alarms, hours / 24),
        f1,
        median(delays_s),
    )


def proportion(hits: int, trials: int) -> Interval:
    """With the Clopper-Pearson interval."""
    if not trials:
        return Interval()
    low = special.betaincinv(hits, trials - hits + 1, _TAIL) if hits else 0.0
    high = special.betaincinv(hits + 1, trials - hits, 1 - _TAIL) if hits < trials else 1.0
    return Interval(hits / trials, float(low), float(high))


def rate(count: int, exposure: float) -> Interval:
    """With the exact Poisson interval."""
    if exposure <= 0:
        return Interval()
    low = special.gammaincinv(count, _TAIL) if count else 0.0
    high = special.gammaincinv(count + 1, 1 - _TAIL)
    return Interval(count / exposure, float(low) / exposure, float(high) / exposure)


def median(values: Sequence[float]) -> Interval:
    """With the interval between two order statistics, which needs six values."""
    if not values:
        return Interval()
    ordered, count = sorted(values), len(values)
    rank = int(np.count_nonzero(special.bdtr(np.arange(count), count, 0.5) <= _TAIL))
    bounds = (ordered[rank - 1], ordered[-rank]) if rank else ()
    return Interval(statistics.median(ordered), *bounds)


def subject_mean(intervals: Iterable[Interval]) -> Interval:
    """The mean of the subjects' values, as SzCORE reports it, with a bootstrap interval over subjects."""
    values = np.array([interval.value for interval in intervals if interval.value is not None])
    if len(values) < _MIN_SUBJECTS or np.ptp(values) == 0:
        return Interval(float(values.mean()) if len(values) else None)
    means = np.random.default_rng(0).choice(values, (_RESAMPLES, len(values))).mean(axis=1)
    return Interval(float(values.mean()), *np.quantile(means, [_TAIL, 1 - _TAIL]).tolist())

"""Finds a broad change of form, such as diffuse slowing, from the AR model, d2 and the entropies together.

The estimator's `distance` has a fixed reference, so it cannot follow drift. Here the reference is the
median model of the baseline, and models are compared through their spectra. For long windows
`D = log mean(S / S_ref) - mean log(S / S_ref)`, which is half the variance of `log(S / S_ref)` while that is
small. Like the other measures, D ignores the size of the signal.
"""

import math

import numpy as np
from numpy.typing import NDArray

from estimators.jit import kernel
from estimators.protocol import Floats
from monitor.alerts.baseline import finite_median
from monitor.alerts.change.detector import Detector, Situation
from monitor.alerts.change.history import MEDIAN, History, Reference
from monitor.alerts.nonstationarity.measures import (
    DISTANCE,
    SCALARS,
    ModelSpectrum,
    disturbed,
    shape_words,
    with_artefact,
)
from monitor.alerts.rule import Moment
from monitor.core.records import Evidence, Layout, Result

ORIGINS = ("ar", "entropy", "dimension")
"""The first of these that is running sets the pace."""
LIMIT = 1.9
"""The root mean square shift that scores 1, in spreads. Blinks that come and go stay below it."""
_OUTLAST = 1.25
"""A brief disturbance shows for one window, so a change must show for this many."""
_NOTABLE = 0.7
"""d2 or an entropy is cited as evidence if it has moved by this many spreads."""
_NOTABLE_DISTANCE = 2.0
"""The AR distance is cited if it is this many times that of a usual window."""
_SPECTRUM_HZ = np.arange(1.5, 30, 1.5)
"""Where AR models are compared. Above this, scalp EEG is mostly muscle and mains."""
_DB_PER_LOG = 10 / math.log(10)

# The columns of a value that follow its share of artefacts.
_SCALARS, _FORM = slice(1, 1 + len(SCALARS)), slice(1 + len(SCALARS), None)
_FIRST_OF_FORM = 1 + len(SCALARS)
_WEIGHTS = np.array([measure.weight for measure in (*SCALARS, DISTANCE)])


class DynamicsDetector(Detector):
    """A channel's score is the weighted root mean square of its measures' shifts, each in its own spread."""

    def __init__(self, layout: Layout, memory_s: float) -> None:
        origins = [origin for origin in ORIGINS if origin in layout.hops_s]
        window_s, hop_s = max(layout.windows_s[each] for each in origins), layout.hops_s[origins[0]]
        history = History(window_s=window_s, hop_s=hop_s, span_s=hop_s, memory_s=memory_s)
        super().__init__(origins[0], history, extra_hold_s=_OUTLAST * window_s)
        self._layout = layout
        self._hz = _SPECTRUM_HZ[0.45 * layout.rate_hz > _SPECTRUM_HZ]
        self._model = ModelSpectrum(layout, self._hz) if "ar" in origins and len(self._hz) else None
        self._wander = np.array([1.0, *(each.wander for each in SCALARS), *[DISTANCE.wander] * len(self._hz)])
        self._latest: dict[str, Result] = {}

    def hear(self, moment: Moment) -> None:
        """Keep the newest result of each estimator, since their hops need not fall together."""
        self._latest |= {origin: moment.results[origin] for origin in ORIGINS if origin in moment.results}

    def take(self, moment: Moment) -> None:
        layout = self._layout
        current = {
            origin: result.values
            for origin, result in self._latest.items()
            if moment.time_s - result.time_s < max(layout.windows_s[origin], layout.hops_s[origin])
        }
        table = np.full((len(layout.channels), len(self._wander)), np.nan)
        for column, measure in enumerate(SCALARS, _SCALARS.start):
            if measure.origin in current:
                table[:, column] = current[measure.origin][measure.output]
        if self._model:
            spectra_db = self._model.of(current["ar"])
            table[:, _FORM] = _less_mean(spectra_db)
        self.history.add(moment.time_s, with_artefact(current[self.origin]["artefact"], table[:, 1:]))

    def compare(self, recent: Floats, reference: Reference, situation: Situation) -> Floats:
        """There is one way of changing."""
        levels = _levels(self._sizes(recent, reference)) * ~disturbed(recent, reference, situation)
        return np.asarray(levels[:, None])

    def explain(self, rows: NDArray[np.intp]) -> list[tuple[Evidence, str]]:
        """The measures that moved on these channels, the furthest first, as evidence and in words."""
        if self.compared is None or not self.judged:
            return []
        recent, reference = self.compared
        sizes = np.nan_to_num(finite_median(self._sizes(recent, reference)[rows].T))
        now, usual = recent[MEDIAN, rows], reference.quartiles[MEDIAN, rows]
        channels, found = tuple(self._layout.channels[row] for row in rows), []
        for index in np.argsort(-sizes * np.sqrt(_WEIGHTS), kind="stable"):
            if index < len(SCALARS):
                measure = SCALARS[index]
                before, after = (float(finite_median(each[:, _SCALARS][:, index])) for each in (usual, now))
                notable = sizes[index] >= _NOTABLE
            else:
                measure = DISTANCE
                variances = (reference.spread[rows, _FORM] ** 2).mean(axis=1), (now - usual)[:, _FORM].var(1)
                before, after = (float(finite_median(each)) / (2 * _DB_PER_LOG**2) for each in variances)
                notable = after > _NOTABLE_DISTANCE * before
            if not notable:
                continue
            words = f"{measure.label} {'rose' if after > before else 'fell'} from {before:.2f} to {after:.2f}"
            found.append((Evidence(measure.label, channels, before, after, measure.unit), words))
        return found

    def form_words(self, rows: NDArray[np.intp]) -> list[str]:
        """Where the AR model's spectrum has changed most on these channels, if there is a model."""
        assert self.compared is not None
        recent, reference = self.compared
        shifts = finite_median((recent[MEDIAN] - reference.quartiles[MEDIAN])[rows, _FORM].T)
        return [shape_words(shifts, self._hz)] if np.isfinite(shifts).any() else []

    def moved(self, rows: NDArray[np.intp]) -> NDArray[np.bool_]:
        """The elements of a value that carry a change on these channels."""
        moved = np.zeros((len(self._layout.channels), len(self._wander)), dtype=np.bool_)
        moved[rows, 1:] = True
        return moved

    def _sizes(self, recent: Floats, reference: Reference) -> Floats:
        """`(channel, measure)`: how far each scalar, and last the AR model, is from the nearer half."""
        return _least_shifts(recent, reference.halves, reference.spread, reference.margin, self._wander)


@kernel
def _less_mean(spectra_db: Floats) -> Floats:
    for row in spectra_db:
        total = 0.0
        for level in row:
            total += level
        for k in range(len(row)):
            row[k] -= total / len(row)
    return spectra_db


@kernel
def _least_shifts(recent: Floats, halves: Floats, spread: Floats, margin: Floats, wander: Floats) -> Floats:
    """The shifts in spreads: each scalar's size, and the root mean square of the form's. NaN is unknown."""
    sizes = np.empty((len(spread), len(_WEIGHTS)))
    for channel in range(len(spread)):
        squares = 0.0
        for column in range(1, len(wander)):
            older = recent[MEDIAN, channel, column] - halves[0, MEDIAN, channel, column]
            newer = recent[MEDIAN, channel, column] - halves[1, MEDIAN, channel, column]
            shift = np.maximum(np.minimum(older, newer), 0.0) + np.minimum(np.maximum(older, newer), 0.0)
            shift /= np.sqrt(spread[channel, column] ** 2 + wander[column] ** 2) * margin[channel, column]
            if column < _FIRST_OF_FORM:
                sizes[channel, column - 1] = abs(shift)
            else:
                squares += shift * shift
        sizes[channel, _FIRST_OF_FORM - 1] = np.sqrt(squares / (len(wander) - _FIRST_OF_FORM))
    return sizes


@kernel
def _levels(sizes: Floats) -> Floats:
    """Each channel's score from the measures that are known, or NaN if none is."""
    levels = np.empty(len(sizes))
    for channel in range(len(sizes)):
        total = weight = 0.0
        for measure in range(len(_WEIGHTS)):
            if np.isfinite(sizes[channel, measure]):
                total += _WEIGHTS[measure] * sizes[channel, measure] ** 2
                weight += _WEIGHTS[measure]
        levels[channel] = np.sqrt(total / weight) / LIMIT
    return levels

"""Finds a change in the form of the spectrum: a rhythm that appears or fades, or a gross change of shape.

Artefacts differ from rhythms in two ways. They only ever add power, so the lower quartile of each band,
which describes the quiet moments between them, hardly sees them. And their spectra are broad: eye movements
and settling electrodes fall off from the lowest frequencies, and muscle rises towards the highest. So a band
counts only by as much as it has moved further than some band below it and some band above it.

A broad change of shape is measured as the AR distance measures it, by how unevenly the bands have moved. It
could be an artefact, so it must be much larger, and must come without flagged artefacts.
"""

import numpy as np
from numpy.typing import NDArray

from estimators.jit import kernel
from estimators.nonstationarity.band_power import BandPowerEstimator, bands_below
from estimators.protocol import Floats
from monitor.alerts.baseline import finite_median
from monitor.alerts.change.detector import Detector, Situation
from monitor.alerts.change.history import LOWER, MEDIAN, History, Reference
from monitor.alerts.nonstationarity.measures import ModelSpectrum, disturbed, shape_words, with_artefact
from monitor.alerts.rule import Moment
from monitor.core.records import Evidence, Layout

RHYTHM_LIMITS = {12.0: 1.65, 30.0: 1.1}
"""By span in seconds, the prominence that scores 1, in spreads. Rhythms wax and wane for a few seconds."""
SHAPE_LIMIT = 1.7
"""The unevenness that scores 1, in spreads. Blinks that begin or stop reach about two thirds of it."""
_USUAL_SPREAD_DB = 2.5
"""A band's spread in calm EEG. It is averaged with the person's own, which a short baseline underrates."""
_MODEL_SPAN_S, _MODEL_LIMIT, _MODEL_SPREAD_DB = 24.0, 2.4, 1.0
"""The same for the smoother spectrum of the AR model, which stands in where band power was not computed."""
_FEWEST_BANDS = 3
"""A peak needs a band on each side."""
_BANDS = slice(1, None)
"""The columns of a value that follow its share of artefacts."""


@kernel
def prominence(shifts: Floats) -> Floats:
    """How far each band rose, and rose above the lowest band on either side of it. One NaN makes all NaN."""
    sizes, below, above = np.empty(len(shifts)), np.inf, np.inf
    for band in range(len(shifts)):
        sizes[band] = below = np.minimum(below, shifts[band])
    for band in range(len(shifts) - 1, -1, -1):
        above = np.minimum(above, shifts[band])
        sizes[band] = shifts[band] - np.maximum(np.maximum(sizes[band], above), 0.0)
    return sizes


@kernel
def _levels(
    recent: Floats, halves: Floats, spread: Floats, margin: Floats, usual_spread_db: float, limit: float,
    seizure: bool,
) -> Floats:  # fmt: skip
    """Each way's least score against the two halves of the baseline, by the lower quartile and the median."""
    channels, bands = len(spread), spread.shape[1] - 1
    levels, shifts = np.full((channels, 2 * bands + 1), np.inf), np.empty(bands)
    for channel in range(channels):
        own = levels[channel]
        for half in range(2):
            for quartile in range(MEDIAN if seizure else LOWER, MEDIAN + 1):
                mean = variance = 0.0
                for way in range(2):
                    for band in range(bands):
                        shift = (
                            recent[quartile, channel, 1 + band] - halves[half, quartile, channel, 1 + band]
                        )
                        shifts[band] = -shift if way else shift
                    # Size alone is mostly contact or movement, but not during a seizure alert.
                    sizes = shifts if seizure else prominence(shifts)
                    for band in range(bands):
                        own[way * bands + band] = np.minimum(own[way * bands + band], sizes[band])
                for band in range(bands):
                    mean += shifts[band] / bands
                for band in range(bands):
                    variance += (shifts[band] - mean) ** 2 / bands
                own[2 * bands] = np.minimum(own[2 * bands], np.sqrt(variance))
        variance = 0.0
        for band in range(bands):
            error = (
                np.sqrt((spread[channel, 1 + band] ** 2 + usual_spread_db**2) / 2) * margin[channel, 1 + band]
            )
            own[band] /= limit * error
            own[bands + band] /= limit * error
            variance += error**2 / bands
        own[2 * bands] /= SHAPE_LIMIT * np.sqrt(variance)
    return levels


class SpectrumDetector(Detector):
    """Compares the spectrum of the last `span_s` with the baseline's."""

    def __init__(self, layout: Layout, origin: str, span_s: float, limit: float, memory_s: float) -> None:
        window_s, hop_s = layout.windows_s[origin], layout.hops_s[origin]
        super().__init__(origin, History(window_s=window_s, hop_s=hop_s, span_s=span_s, memory_s=memory_s))
        self._channels, self._limit = layout.channels, limit
        self._hz = np.mean(bands_below(layout.rate_hz), axis=1)
        self._model = None if origin == BandPowerEstimator.name else ModelSpectrum(layout, self._hz)
        self._usual_spread_db = _MODEL_SPREAD_DB if self._model else _USUAL_SPREAD_DB

    def take(self, moment: Moment) -> None:
        values = moment.results[self.origin].values
        spectra_db = self._model.of(values) if self._model else values["band_power_db"]
        self.history.add(moment.time_s, with_artefact(values["artefact"], spectra_db))

    def compare(self, recent: Floats, reference: Reference, situation: Situation) -> Floats:
        """The ways of changing are a rise in each band, a fall in each band, and last a change of shape."""
        baseline = reference.halves, reference.spread, reference.margin
        levels = _levels(recent, *baseline, self._usual_spread_db, self._limit, situation.seizure)
        # The AR model's shape is left to the dynamics, which wait for an artefact to leave its long window.
        levels[:, -1] *= 0 if self._model else ~disturbed(recent, reference, situation)
        return levels

    def explain(self, way: int, rows: NDArray[np.intp]) -> tuple[Evidence, str]:
        """One way of changing on these channels, as evidence and in words."""
        assert self.compared is not None
        recent, reference = self.compared
        usual = reference.quartiles[MEDIAN, rows, _BANDS]
        shifts = finite_median((recent[MEDIAN, rows, _BANDS] - usual).T)
        broad = way == 2 * len(self._hz)
        band = int(np.argmax(np.abs(shifts - shifts.mean()))) if broad else way % len(self._hz)
        before, shift = float(finite_median(usual[:, band])), float(shifts[band])
        about = f"activity near {self._hz[band]:.0f} Hz"
        evidence = Evidence(about, tuple(self._channels[row] for row in rows), before, before + shift, "dB")
        if broad:
            return evidence, shape_words(shifts - shifts.mean(), self._hz.round())
        return evidence, f"{about} {'rose' if shift > 0 else 'fell'} by {abs(shift):.0f} dB"

    def moved(self, way: int, rows: NDArray[np.intp]) -> NDArray[np.bool_]:
        """The elements of a value that carry this way of changing."""
        moved = np.zeros((len(self._channels), 1 + len(self._hz)), dtype=np.bool_)
        moved[rows, _BANDS if way == 2 * len(self._hz) else 1 + way % len(self._hz)] = True
        return moved


def spectrum_detectors(layout: Layout, memory_s: float) -> list[SpectrumDetector]:
    """One for each span. Without band power, as in a session of release 1.0, the AR model stands in."""
    if len(bands_below(layout.rate_hz)) < _FEWEST_BANDS:
        return []
    if (origin := BandPowerEstimator.name) in layout.hops_s:
        return [SpectrumDetector(layout, origin, *each, memory_s) for each in RHYTHM_LIMITS.items()]
    if "ar" in layout.hops_s:
        return [SpectrumDetector(layout, "ar", _MODEL_SPAN_S, _MODEL_LIMIT, memory_s)]
    return []

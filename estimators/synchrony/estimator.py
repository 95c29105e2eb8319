"""Mean phase coherence and synchronisation clusters on a rolling window, broadband and by band."""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from estimators.jit import summing_kernel
from estimators.protocol import (
    BeyondLimitError,
    Estimate,
    Estimator,
    EstimatorSettings,
    Floats,
    NotReady,
    Output,
    Signal,
    Window,
)
from estimators.synchrony.band_clusters import BandClusters, ClusterFinder, Method
from estimators.synchrony.coherence import Bools, RollingCoherence, normalised, window_phasors
from estimators.synchrony.eigen_clusters import among
from estimators.synchrony.significance import effective_samples

BAND_NAMES: dict[tuple[float, float], str] = {
    (1, 4): "delta", (4, 8): "theta", (8, 13): "alpha", (13, 30): "beta", (30, 45): "gamma",
}  # fmt: skip
# A band's filter reaches this far beyond its edge, and must not reach the Nyquist frequency.
FILTER_EDGE_HZ = 2.0
# The strongest partners that make up a channel's local coherence: few enough for a focal cluster.
PARTNERS = 3
# The sums of all blocks are kept. At the default window this allows 1,182 channels.
MAX_STORE_BYTES = 2**29
MIN_WINDOW_SAMPLES = 16
# Half an hour at the default hop, for the view of membership in time.
HISTORY_HOPS = 900
# Blinks spoil the bands that reach below this frequency, and muscle those that reach above it.
MUSCLE_FROM_HZ = 13.0


class SynchronySettings(EstimatorSettings, frozen=True):
    procedure: Literal["causal", "paper"] = Field(
        default="causal",
        description="causal: band filters, updated block by block. paper: one tapered Hilbert transform "
        "of each window, without bands.",
    )
    band_edges_hz: tuple[float, ...] = Field(
        default=(1.0, 4.0, 8.0, 13.0, 30.0, 45.0),
        min_length=2,
        max_length=12,
        description="Neighbouring edges make a band; the first and the last make the broadband.",
    )
    method: Method = Field(
        default="markov", description="Whose clusters are reported. eigen merges clusters of like strength."
    )
    max_clusters: int = Field(
        default=6, ge=1, le=16, description="Clusters and eigenvalues per band; the paper's EEG had up to 6."
    )
    significance: float = Field(
        default=0.05,
        gt=0,
        le=1,
        description="Share of windows in which chance may show a cluster; 1 is no test.",
    )
    max_artefact_share: float = Field(
        default=0.5, ge=0, le=0.9, description="A channel is left out if artefacts spoil more of its window."
    )

    @model_validator(mode="after")
    def _edges_rise(self) -> Self:
        if self.band_edges_hz[0] < 0.5 or min(np.diff(self.band_edges_hz)) < 1:
            raise ValueError("band_edges_hz must start at 0.5 Hz or above, and rise by at least 1 Hz a step")
        return self


@dataclass(frozen=True, eq=False)
class SynchronyDetail:
    channels: tuple[str, ...]
    bands: dict[str, BandClusters | None]
    """By name, broadband first. None where fewer than two channels are good."""
    history: tuple[tuple[float, NDArray[np.int16]], ...] = ()
    """The end time and the `labels` of the recent hops, this one last."""


def frequency_bands(edges_hz: tuple[float, ...], rate_hz: float) -> dict[str, tuple[float, float]]:
    """The broadband and the bands that fit below the Nyquist frequency, by name."""
    top_hz = min(edges_hz[-1], rate_hz / 2 - FILTER_EDGE_HZ)
    if top_hz - edges_hz[0] < 1:
        raise ValueError(f"at {rate_hz:g} Hz there is no band above {edges_hz[0]:g} Hz; lower band_edges_hz")
    bands = {"broadband": (edges_hz[0], top_hz)}
    for low, high in pairwise(edges_hz):
        if high <= top_hz and (low, high) != bands["broadband"]:
            bands[BAND_NAMES.get((low, high), f"{low:g}-{high:g} Hz")] = (low, high)
    return bands


def band_start_hz(name: str) -> float:
    """The lower edge of a band that `frequency_bands` has named; 0 for the broadband."""
    starts_hz = {known: low for (low, _), known in BAND_NAMES.items()} | {"broadband": 0.0}
    return starts_hz[name] if name in starts_hz else float(name.partition("-")[0])


class SynchronyEstimator(Estimator[SynchronySettings]):
    """Mean phase coherence R of all pairs of channels, and the clusters in it.

    Source: Bialonski and Lehnertz, Phys. Rev. E 74, 051909 (2006). Per band, a hop filters the new samples,
    and costs channels² × hop for R, channels² × window for its chance level, and channels³ for the clusters.
    """

    name = "synchrony"
    settings_type = SynchronySettings
    handles_loss = True

    def __init__(self, settings: SynchronySettings, signal: Signal) -> None:
        super().__init__(settings, signal)
        size = len(signal.channels)
        if self.window < MIN_WINDOW_SAMPLES:
            raise ValueError(f"phase coherence needs a window of at least {MIN_WINDOW_SAMPLES} samples")
        self._rolling: list[RollingCoherence] = []
        self._bands: tuple[str, ...] = ("broadband",)
        if settings.procedure == "causal":
            bands = frequency_bands(settings.band_edges_hz, signal.rate_hz)
            if 8 * size**2 * len(bands) * max(self.window // self.hop, 1) > MAX_STORE_BYTES:
                raise BeyondLimitError(
                    f"the coherence of {size:,} channels would take over {MAX_STORE_BYTES >> 20} MB; "
                    "select fewer channels or bands, or lengthen hop_s"
                )
            self._bands = tuple(bands)
            self._rolling = [
                RollingCoherence(size, band, signal.rate_hz, self.window, self.hop) for band in bands.values()
            ]
            self.span += self._rolling[0].lead
        self._in_step = False
        self.outputs = _outputs(self._bands)
        self.reset()

    def reset(self) -> None:
        self._history = deque[tuple[float, NDArray[np.int16]]](maxlen=HISTORY_HOPS)
        level = self.settings.significance
        self._finders = [
            ClusterFinder(
                len(self.signal.channels),
                method=self.settings.method,
                max_clusters=self.settings.max_clusters,
                level=level / len(self._bands) if level < 1 else level,
                hop_s=self.hop / self.signal.rate_hz,
            )
            for _ in self._bands
        ]

    def update(self, window: Window) -> Estimate | NotReady:
        continues, self._in_step = window.continues and self._in_step, False
        if len(self.signal.channels) < 2:
            return NotReady("synchrony needs at least 2 channels")
        if window.received is not None and not self._rolling:
            return NotReady("samples were lost, and the paper's procedure needs a whole window")
        good = window.usable & window.distinct
        if good.sum() < 2:
            return NotReady("fewer than 2 channels are usable and distinct")
        found: list[BandClusters | None] = [None] * len(self._bands)
        spoiled = None
        if window.spoiled and self._rolling:
            slow, fast = window.spoiled(False), window.spoiled(True)
            either = slow | fast
            spoiled = (slow, fast, either) if either.any() else None

        def analyse(band: int) -> None:
            found[band] = self._analyse(band, window, good, spoiled, continues)

        self.signal.spread(analyse, len(found))
        self._in_step = True
        if not any(found):
            return NotReady("fewer than 2 channels are free enough of artefacts")
        values = self._stored(found)
        self._history.append((window.end_s, values["labels"].astype(np.int16)))
        bands = dict(zip(self._bands, found, strict=True))
        return Estimate(values, SynchronyDetail(self.signal.channels, bands, tuple(self._history)))

    def _analyse(
        self, band: int, window: Window, good: Bools, spoiled: tuple[Bools, ...] | None, continues: bool
    ) -> BandClusters | None:
        phasors: NDArray[np.complexfloating]
        if self._rolling:
            rolling = self._rolling[band]
            low_hz, high_hz = rolling.band_hz
            mask = None
            if spoiled:
                slow, fast, either = spoiled
                mask = slow if high_hz <= MUSCLE_FROM_HZ else fast if low_hz >= MUSCLE_FROM_HZ else either
            coherence = rolling.update(window.samples, continues=continues, spoiled=mask)
            phasors, shares = rolling.phasors, rolling.counts / rolling.phasors.shape[1]
            lost = 1 - shares.diagonal()
        else:
            phasors = window_phasors(window.samples)
            coherence = normalised(phasors @ phasors.conj().T, phasors.shape[1])
            phasors = phasors.astype(np.complex64)
            shares, lost = np.ones(coherence.shape, dtype=np.float32), window.artefact
        rows = (good & (lost <= self.settings.max_artefact_share)).nonzero()[0]
        if len(rows) < 2:
            return None
        if len(rows) < len(good):
            phasors, shares, coherence = phasors[rows], shares[rows][:, rows], among(coherence, rows)
        samples = np.maximum(effective_samples(phasors) * shares, 1.0, order="C")
        return self._finders[band].update(rows, coherence, samples)

    def _stored(self, found: list[BandClusters | None]) -> dict[str, NDArray[np.generic]]:
        shape = (len(self.signal.channels), len(found))
        strength, local, contrast = np.full((3, *shape), np.nan)
        mean, chance, cost = np.full((3, len(found)), np.nan)
        eigenvalues = np.full((self.settings.max_clusters, len(found)), np.nan)
        labels = np.full(shape, -1, dtype=np.int16)
        for index, band in enumerate(found):
            if band is None:
                continue
            mean[index] = _strengths(band.coherence, band.rows, index, strength, local)
            chance[index] = band.chance
            cost[index] = band.mean_field.cost_per_pair
            top = band.eigen.eigenvalues[: len(eigenvalues)]
            eigenvalues[: len(top), index] = top
            contrast[band.rows, index] = band.contrast
            labels[:, index] = band.labels
        return {
            "mean_coherence": mean,
            "chance_coherence": chance,
            "strength": strength,
            "local_coherence": local,
            "eigenvalues": eigenvalues,
            "mean_field_cost": cost,
            "labels": labels,
            "contrast": contrast,
        }


@summing_kernel
def _strengths(
    coherence: NDArray[np.float32], rows: NDArray[np.intp], band: int, strength: Floats, local: Floats
) -> float:
    """Fill in each channel's mean R with all others and with its best partners. Returns the mean of all."""
    size, best, whole = len(rows), np.empty(min(PARTNERS, len(rows) - 1)), 0.0
    for j in range(size):
        total = 0.0
        best.fill(0.0)
        for k in range(size):
            value = np.float64(coherence[j, k]) if k != j else 0.0
            total += value
            if value > best[-1]:
                for place in range(len(best)):
                    best[place], value = max(best[place], value), min(best[place], value)
        partners = 0.0
        for value in best:
            partners += value
        strength[rows[j], band], local[rows[j], band] = total / (size - 1), partners / len(best)
        whole += total
    return whole / (size * (size - 1))


def _outputs(bands: tuple[str, ...]) -> tuple[Output, ...]:
    by_channel = ("channel", "band")
    return (
        Output("mean_coherence", "", "Mean phase coherence of all pairs", ("band",), bands, trend=True),
        Output("chance_coherence", "", "Coherence of independent channels of like spectra", ("band",), bands),
        Output("strength", "", "Mean coherence with all other channels", by_channel, bands),
        Output("local_coherence", "", f"Mean coherence with the {PARTNERS} best partners", by_channel, bands),
        Output("eigenvalues", "", "Largest eigenvalues of the coherence matrix", ("rank", "band"), bands),
        Output("mean_field_cost", "", "Cost Γ of the single-cluster fit, per pair", ("band",), bands),
        Output("labels", "", "Identity of the channel's significant cluster; -1 is none", by_channel, bands),
        Output("contrast", "", "Coherence with its own cluster, less that with the next", by_channel, bands),
    )

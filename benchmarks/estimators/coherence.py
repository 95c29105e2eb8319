"""Rolling phase coherence against recomputation, and the eigenpair tracker against LAPACK."""

import itertools
import time
from collections.abc import Iterator

import numpy as np
from scipy import linalg

from benchmarks.figure import Figure, median_time_s
from estimators.protocol import Floats, Signal, Window
from estimators.synchrony.coherence import RollingCoherence
from estimators.synchrony.eigenpairs import EigenTracker, top_eigenpairs
from estimators.synchrony.estimator import SynchronyEstimator, SynchronySettings, frequency_bands
from replay_data.catalog import simulate

RATE_HZ = 256.0
WINDOW, HOP = 4096, 512
HOPS = 16
BANDS = frequency_bands(SynchronySettings().band_edges_hz, RATE_HZ)


def _eeg(channels: int) -> Floats:
    simulation = simulate("stationary", channels=channels)
    return simulation.read(0, WINDOW + (HOPS + 2) * HOP).astype(np.float64)


def _recomputed(window: Floats, bands: list[tuple[float, float]]) -> list[Floats]:
    """Plain numpy: one transform, and per band an inverse transform and one matrix product."""
    spectrum = np.fft.rfft(window)
    hz = np.fft.rfftfreq(WINDOW, 1 / RATE_HZ)
    matrices = []
    for low_hz, high_hz in bands:
        analytic = np.fft.ifft(spectrum * ((low_hz <= hz) & (hz <= high_hz)), WINDOW)
        phasors = analytic / np.abs(analytic)
        matrices.append(np.abs(phasors @ phasors.conj().T) / WINDOW)
    return matrices


def _hop_s(samples: Floats, bands: list[tuple[float, float]]) -> float:
    rolling = [RollingCoherence(len(samples), band, RATE_HZ, WINDOW, HOP) for band in bands]
    hops = itertools.count()

    def hop() -> None:
        index = next(hops)
        for each in rolling:
            each.update(samples[:, index * HOP :][:, : each.lead + WINDOW], continues=index > 0)

    return median_time_s(hop, repeats=HOPS)


def _against_numpy(samples: Floats) -> Iterator[Figure]:
    note = "numpy takes every phase, acausally, in double precision; a hop takes as many as a band needs"
    for name, bands in (("six bands", list(BANDS.values())), ("broadband", [BANDS["broadband"]])):
        plain_s = median_time_s(lambda bands=bands: _recomputed(samples[:, :WINDOW], bands), repeats=5)
        title = f"coherence hop against numpy recomputation, {len(samples)} channels, {name}"
        yield Figure(title, plain_s / _hop_s(samples, bands), "×", at_least=4, note=note)


def _against_mne(samples: Floats) -> Figure:
    from mne_connectivity import spectral_connectivity_time

    bands = list(BANDS.values())[1:]
    centres_hz = np.mean(bands, axis=1)
    peer_s = median_time_s(
        lambda: spectral_connectivity_time(
            samples[None, :, :WINDOW],
            centres_hz,
            "plv",
            sfreq=RATE_HZ,
            n_cycles=centres_hz / 2,
            verbose=False,
        ),
        repeats=3,
    )
    note = "mne-connectivity takes its phases from one Morlet wavelet at the centre of each band"
    title = f"coherence hop against mne-connectivity, {len(samples)} channels, five bands"
    return Figure(title, peer_s / _hop_s(samples, bands), "×", note=note)


def _tracker(samples: Floats) -> Iterator[Figure]:
    size, count = len(samples), SynchronySettings().max_clusters
    rolling = RollingCoherence(size, BANDS["broadband"], RATE_HZ, WINDOW, HOP)
    tracker, rows = EigenTracker(size, count), np.arange(size)
    times_s, tracked = [], 0
    for index in range(HOPS + 1):
        matrix = rolling.update(samples[:, index * HOP :][:, : rolling.lead + WINDOW], continues=index > 0)
        start = time.perf_counter()
        tracked += tracker.update(matrix, rows).tracked
        times_s.append(time.perf_counter() - start)
    own_s = float(np.median(times_s))
    note = f"top {count} pairs; {tracked} of {HOPS} hops tracked, the others computed afresh"
    full_s = median_time_s(lambda: linalg.eigh(matrix, driver="evd"))
    yield Figure(f"eigenpair tracker against full LAPACK, {size} channels", full_s / own_s, "×", note=note)
    top_s = median_time_s(lambda: linalg.eigh(matrix, subset_by_index=(size - count, size - 1)))
    yield Figure(f"eigenpair tracker against LAPACK's top pairs, {size} channels", top_s / own_s, "×")
    afresh_s = median_time_s(lambda: top_eigenpairs(matrix, count))
    yield Figure(f"eigenpair tracker against computing afresh, {size} channels", afresh_s / own_s, "×")


def _estimator(samples: Floats) -> Figure:
    estimator = SynchronyEstimator(SynchronySettings(), Signal(tuple(map(str, range(len(samples)))), RATE_HZ))
    hops = itertools.count()

    def hop() -> None:
        index = next(hops)
        estimator.update(Window.clean(samples[:, index * HOP :][:, : estimator.span], continues=index > 0))

    title = f"synchrony estimator, one hop of {len(samples)} channels on one core"
    return Figure(title, 1000 * median_time_s(hop, repeats=HOPS), "ms", at_most=250)


def measure() -> Iterator[Figure]:
    for channels in (19, 64, 256):
        samples = _eeg(channels)
        yield from _against_numpy(samples)
        if channels == 19:
            yield _against_mne(samples)
        else:
            yield from _tracker(samples)
        yield _estimator(samples)

"""Correlation sums on one core: against plain loops, against neurokit2, and against the processor's limit."""

import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path

import numba
import numpy as np
from scipy.signal import decimate

from benchmarks.figure import Figure, median_time_s
from estimators import simd
from estimators.nonstationarity.correlation import Embedding, RollingCounts, correlation_sums
from estimators.protocol import Floats
from replay_data.catalog import simulate
from streaming.readers import open_recording

POINTS, HOP, RADII = 4096, 512, 24
EMBEDDING = Embedding(max_dimension=20, delay=5, theiler=20)
_REPEATS = 15
_LENGTH = POINTS + (_REPEATS + 1) * HOP


def _signals() -> dict[str, Floats]:
    """At about 250 Hz. Without the public recordings, a simulation stands in, and is named as one."""
    data = Path(os.environ.get("EEGWATCH_DATA", Path(__file__).parents[3] / "shared" / "data"))
    if not data.is_dir():
        return {"simulated EEG": simulate("stationary").excerpt(0, 60).samples[0, :_LENGTH].astype(float)}
    found = {}
    for name, file, start_s in (
        ("rest", "seizure-free/rest-00.edf", 10),
        ("seizure", "seizure/PN03-1.edf", 70),
    ):
        with open_recording(data / file) as recording:
            found[name] = decimate(recording.excerpt(start_s, start_s + 60).samples[5].astype(float), 2)
    return {name: np.ascontiguousarray(x[:_LENGTH]) for name, x in found.items()}


def _radii(x: Floats) -> Floats:
    """From a hundredth of the signal's range to all of it."""
    return np.geomspace(0.01, 1, RADII) * np.ptp(x[:POINTS])


@numba.njit
def _plain(x, radii, dimensions, delay, theiler):
    """Every pair and every m, binned by the logarithm of the distance."""
    bins = np.zeros((dimensions, len(radii) + 1), dtype=np.int64)
    first, step = math.log(radii[0]), math.log(radii[1] / radii[0])
    past = (dimensions - 1) * delay
    for i in range(past, len(x)):
        for j in range(past, i - theiler):
            distance = 1e-300
            for m in range(dimensions):
                distance = max(distance, abs(x[i - m * delay] - x[j - m * delay]))
                bins[m, min(max(math.floor((math.log(distance) - first) / step) + 1, 0), len(radii))] += 1
    return bins


@numba.njit
def _stepping(x, radii, dimensions, delay, theiler):
    """The same without logarithms: the bin only ever rises with m."""
    bins = np.zeros((dimensions, len(radii) + 1), dtype=np.int64)
    past = (dimensions - 1) * delay
    for i in range(past, len(x)):
        for j in range(past, i - theiler):
            k = 0
            for m in range(dimensions):
                distance = abs(x[i - m * delay] - x[j - m * delay])
                while k < len(radii) and distance >= radii[k]:
                    k += 1
                bins[m, k] += 1
    return bins


@numba.njit
def _bare_steps(words, rounds):
    """Nothing but a load, an AND, a count and an add for each m, on aligned data in the nearest cache."""
    n0 = n1 = n2 = n3 = simd.zeros()
    for turn in range(rounds):
        mask = simd.load(words, turn & 63)
        for at in range(0, len(words), 4 * simd.LANES):
            n0 = n0 + simd.ones(mask & simd.load(words, at))
            n1 = n1 + simd.ones(mask & simd.load(words, at + simd.LANES))
            n2 = n2 + simd.ones(mask & simd.load(words, at + 2 * simd.LANES))
            n3 = n3 + simd.ones(mask & simd.load(words, at + 3 * simd.LANES))
    return simd.any_bit(n0 + n1 + n2 + n3)


def _sums(x: Floats, radii: Floats) -> Floats:
    return correlation_sums(x[:POINTS], radii, **vars(EMBEDDING))


def _times_s(x: Floats) -> tuple[float, float]:
    """Of a whole window, and of a hop."""
    radii, starts = _radii(x), count(HOP, HOP)
    rolling = RollingCounts(POINTS, HOP, EMBEDDING, radii)
    rolling.recount(x[:POINTS])
    hop_s = median_time_s(lambda: rolling.advance(x[next(starts) :][:POINTS]), repeats=_REPEATS)
    return median_time_s(lambda: _sums(x, radii), repeats=_REPEATS), hop_s


def _against_loops(name: str, x: Floats) -> Iterator[Figure]:
    arguments = (x[:POINTS], _radii(x), *vars(EMBEDDING).values())
    exact = np.cumsum(_stepping(*arguments), axis=1)[:, :-1] / EMBEDDING.pairs(POINTS)
    yield Figure(
        f"{name}: sums that differ from the loop's", (exact != _sums(x, _radii(x))).sum(), "", at_most=0
    )
    # In turns, so that a busy spell of the machine does not fall on one side only.
    rounds = [
        (*(median_time_s(partial(loop, *arguments), repeats=1) for loop in (_plain, _stepping)), *_times_s(x))
        for _ in range(3)
    ]
    plain_s, stepping_s, whole_s, hop_s = np.median(rounds, axis=0)
    yield Figure(f"{name}: plain loop", 1e3 * plain_s, "ms")
    yield Figure(f"{name}: loop without logarithms", 1e3 * stepping_s, "ms")
    yield Figure(f"{name}: correlation_sums", 1e3 * whole_s, "ms")
    yield Figure(f"{name}: one hop", 1e3 * hop_s, "ms")
    yield Figure(f"{name}: correlation_sums against the plain loop", plain_s / whole_s, "times", at_least=200)
    yield Figure(f"{name}: one hop against the plain loop", plain_s / hop_s, "times", at_least=600)
    yield Figure(f"{name}: one hop against a recount", whole_s / hop_s, "times", at_least=3)
    yield Figure(f"{name}: correlation_sums against a loop without logarithms", stepping_s / whole_s, "times")
    yield Figure(f"{name}: one hop against a loop without logarithms", stepping_s / hop_s, "times")


def _against_the_processor(x: Floats) -> Iterator[Figure]:
    block = np.random.default_rng(0).integers(0, 2**63, 2048 + 8).astype(np.uint64)
    words = block[-block.ctypes.data % 64 // 8 :][:2048]
    limit = 64 * len(words) * 4000 / median_time_s(lambda: _bare_steps(words, 4000))
    tests = EMBEDDING.pairs(POINTS) * RADII * EMBEDDING.max_dimension
    full_s = median_time_s(lambda: _sums(x, _radii(x) + np.ptp(x) / 2))
    yield Figure("the processor's limit with a count for every m", limit / 1e9, "G pair tests/s")
    note = "With radii so large that no m is skipped, and with sorting and laying out the bits included."
    yield Figure("the kernel against that limit", 100 * tests / full_s / limit, "%", note=note)


def _on_older_processors() -> Iterator[Figure]:
    if not numba.core.codegen.get_host_cpu_features().count("+avx2"):
        return
    for label, name in (("AVX2 only", "haswell"), ("neither AVX nor popcnt", "x86-64")):
        with tempfile.TemporaryDirectory() as cache:
            target = {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": cache}
            printed = subprocess.check_output([sys.executable, "-m", __name__], env=os.environ | target)
        for what, time_s in zip(("correlation_sums", "one hop"), printed.split(), strict=True):
            yield Figure(f"{what}, compiled for {label}", 1e3 * float(time_s), "ms")


def measure() -> Iterator[Figure]:
    import neurokit2

    signals = _signals()
    for name, x in signals.items():
        yield from _against_loops(name, x)
    x = next(iter(signals.values()))
    peer_s = median_time_s(
        lambda: neurokit2.fractal_correlation(x[:POINTS], delay=5, dimension=20, radius=RADII), repeats=3
    )
    note = (
        "neurokit2 computes one m where ours computes 20, in the Euclidean norm and with no Theiler window."
    )
    yield Figure("correlation_sums against neurokit2", peer_s / _times_s(x)[0], "times", note=note)
    yield from _against_the_processor(x)
    yield from _on_older_processors()


if __name__ == "__main__":
    print(*_times_s(next(iter(_signals().values()))))

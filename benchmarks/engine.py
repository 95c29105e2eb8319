"""The whole engine at default settings, from 8 to 256 channels, with each estimator's share."""

import time
from collections.abc import Iterator

from benchmarks.figure import Figure
from monitor.engine import Engine
from replay_data.catalog import simulate
from streaming.events import Chunk, Marker

RATE_HZ = 256
# The first stretch fills the longest window, so that the timed one has every estimator running.
_FILLING_S, _TIMED_S = 130, 60


def _costs_s(engine: Engine) -> dict[str, float]:
    return {**engine.urgent.dispatcher.costs_s, **engine.deferred.dispatcher.costs_s}


def _run(channels: int) -> Iterator[Figure]:
    signal = simulate("stationary", channels=channels, rate_hz=RATE_HZ, duration_s=_FILLING_S + _TIMED_S)
    samples, engine = signal.read(0, (_FILLING_S + _TIMED_S) * RATE_HZ), Engine()
    engine.push(signal.segment)
    for second in range(_FILLING_S + _TIMED_S):
        if second == _FILLING_S:
            before_s, started = _costs_s(engine), time.perf_counter()
        engine.push(Marker(second + 0.25, "tone"))
        engine.push(Chunk(samples[:, second * RATE_HZ :][:, :RATE_HZ], second * RATE_HZ))
    taken_s = time.perf_counter() - started
    shares = {name: (cost_s - before_s.get(name, 0)) / taken_s for name, cost_s in _costs_s(engine).items()}
    shares["filters, quality and rules"] = 1 - sum(shares.values())
    note = ", ".join(f"{name} {share:.0%}" for name, share in sorted(shares.items(), key=lambda s: -s[1]))
    target = 15 if channels == 32 else None
    yield Figure(f"{channels} channels", _TIMED_S / taken_s, "times real time", at_least=target, note=note)


def measure() -> Iterator[Figure]:
    for channels in (8, 32, 64, 128, 256):
        yield from _run(channels)

"""Our inlet and ring buffer against MNE-LSL's StreamLSL, on one real stream from a child process."""

import multiprocessing
import os
import statistics
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from benchmarks.figure import Figure, median_time_s
from streaming.events import Chunk
from streaming.lsl.inlet import Inlet
from streaming.lsl.network import confine_to_loopback, library
from streaming.ring import RingBuffer

_CHANNELS, _RATE_HZ, _CHUNK = 256, 2048, 32
_BUFFERS_S = (2, 30)
_WARM_UP_S, _MEASURE_S = 1.5, 5.0


class _Meter:
    """CPU time of the whole process, liblsl's threads included, and the age of each sample on arrival."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self.done = threading.Event()
        self._clock = clock
        self._began_s: float | None = None
        self._cpu_s: list[float] = []
        self._ages_s: list[float] = []

    def take(self, stamps: Any) -> None:
        now_s = self._clock()
        self._began_s = self._began_s or now_s
        if now_s - self._began_s > _WARM_UP_S and not self.done.is_set():
            self._cpu_s.append(time.process_time())
            self._ages_s += (now_s - stamps).tolist()
            if now_s - self._began_s > _WARM_UP_S + _MEASURE_S:
                self.done.set()

    def figures(self) -> tuple[float, float]:
        """Milliseconds of CPU per second of signal, and the median age in milliseconds."""
        signal_s = len(self._ages_s) / _RATE_HZ
        return 1e3 * (self._cpu_s[-1] - self._cpu_s[0]) / signal_s, 1e3 * statistics.median(self._ages_s)


def _confine(session: str) -> None:
    if not confine_to_loopback(session):
        raise RuntimeError("liblsl is already in use, so this process cannot be kept on loopback")


def _send(session: str) -> None:
    _confine(session)
    lsl = library()
    info = lsl.StreamInfo(session, "EEG", _CHANNELS, _RATE_HZ, "float32", session)
    info.set_channel_labels([f"E{number}" for number in range(_CHANNELS)])
    info.set_channel_types("eeg")
    info.set_channel_units("microvolts")
    outlet, due_s = lsl.StreamOutlet(info), lsl.local_clock()
    chunk = np.random.default_rng(0).normal(0, 20, (_CHUNK, _CHANNELS)).astype(np.float32)
    while True:
        due_s += _CHUNK / _RATE_HZ
        time.sleep(max(due_s - lsl.local_clock(), 0))
        outlet.push_chunk(chunk, due_s)


def _ours(session: str, buffer_s: int) -> tuple[float, float]:
    _confine(session)
    meter, ring = _Meter(library().local_clock), RingBuffer(_CHANNELS, buffer_s * _RATE_HZ, np.float32)
    for event in Inlet(session, timeout_s=30).stream(meter.done):
        if isinstance(event, Chunk):
            ring.write(event.samples)
            meter.take(event.timestamps)
    return meter.figures()


def _theirs(session: str, buffer_s: int) -> tuple[float, float]:
    _confine(session)
    # MNE-LSL ships a liblsl of its own. This makes it use the one that is confined.
    os.environ["MNE_LSL_LIB"] = library().lib.libpath
    from mne_lsl.lsl import local_clock
    from mne_lsl.stream import StreamLSL

    meter = _Meter(local_clock)

    def seen(data: Any, stamps: Any, info: Any) -> tuple[Any, Any]:
        meter.take(stamps)
        return data, stamps

    stream = StreamLSL(buffer_s, name=session).connect(acquisition_delay=0.02, timeout=30)
    stream.add_callback(seen)
    meter.done.wait(120)
    stream.disconnect()
    return meter.figures()


def measure() -> Iterator[Figure]:
    context, session = multiprocessing.get_context("spawn"), f"bench-{uuid.uuid4().hex}"
    sender = context.Process(target=_send, args=(session,), daemon=True)
    sender.start()
    try:
        for buffer_s in _BUFFERS_S:
            for who, receive in (("eegwatch", _ours), ("MNE-LSL", _theirs)):
                with ProcessPoolExecutor(1, context) as fresh:
                    cpu_ms, age_ms = fresh.submit(receive, session, buffer_s).result()
                what = f"{who} inlet, {_CHANNELS} channels at {_RATE_HZ} Hz, {buffer_s} s buffer"
                ours = receive is _ours
                note = (
                    "" if ours else "polled every 20 ms like ours; no gap detection; timed before its write"
                )
                yield Figure(f"{what}: CPU", cpu_ms, "ms per s of signal", note=note)
                yield Figure(
                    f"{what}: median latency", age_ms, "ms", at_most=100 if ours else None, note=note
                )
    finally:
        sender.kill()
        sender.join()
    small, large = (_write_time_s(buffer_s) for buffer_s in _BUFFERS_S)
    yield Figure(
        f"ring buffer write, {_BUFFERS_S[1]} s against {_BUFFERS_S[0]} s", large / small, "times", at_most=2
    )


def _write_time_s(buffer_s: int) -> float:
    ring = RingBuffer(_CHANNELS, buffer_s * _RATE_HZ, np.float32)
    chunk = np.ones((_CHANNELS, _CHUNK), dtype=np.float32)
    return median_time_s(lambda: ring.write(chunk), repeats=2000)

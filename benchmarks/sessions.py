"""What recording costs, and how quickly a day-long session opens and jumps."""

import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.figure import Figure, median_time_s
from monitor.batch import analyze
from monitor.engine import Record
from monitor.records import Layout, Result
from monitor.session.reader import Session
from monitor.session.recorder import Recorder
from monitor.settings import Settings
from replay_data.catalog import simulate
from streaming.events import Channel, Chunk, Marker, Segment

_LOOP_S = 160


def write_long_session(path: Path, hours: float) -> None:
    """19 channels with a marker every second. The engine's results on a few minutes are repeated."""
    simulation = simulate("stationary", duration_s=2 * _LOOP_S, channels=19, rate_hz=256)
    records: list[Record] = []
    analyze(simulation, on_record=records.append)
    results = [record for record in records if isinstance(record, Result) and record.time_s > _LOOP_S]
    samples = simulation.read(0, 256 * _LOOP_S).astype(np.int16)
    with Recorder(path, Settings(), blocking=True) as recorder:
        recorder.write(simulation.segment)
        recorder.write(next(record for record in records if isinstance(record, Layout)))
        for start_s in range(0, round(3600 * hours), _LOOP_S):
            for second in range(_LOOP_S):
                recorder.write(Chunk(samples[:, 256 * second : 256 * (second + 1)], 256 * (start_s + second)))
                recorder.write(Marker(start_s + second, "tone"))
            for result in results:
                recorder.write(replace(result, time_s=result.time_s - _LOOP_S + start_s))


def _open_with_trends(path: Path) -> Session:
    session = Session(path)
    for origin, outputs in session.layouts[0].outputs.items():
        for output in outputs:
            if output.trend:
                session.trend(origin, output.name, 0, session.duration_s, 1500)
    return session


def _recording_load(path: Path, seconds: int = 30) -> float:
    """The share of one core that 256 channels at 2,048 Hz take, arriving 32 samples at a time."""
    samples = np.random.default_rng(0).normal(size=(32, 256)).astype(np.float32).T
    before = time.process_time()
    with Recorder(path, Settings()) as recorder:
        recorder.write(Segment("load", tuple(Channel(str(n)) for n in range(256)), 2048.0))
        for position in range(0, 2048 * seconds, 32):
            recorder.write(Chunk(samples, position, np.arange(position, position + 32) / 2048))
    return (time.process_time() - before) / seconds


def measure(hours: float = 24.0) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        load = _recording_load(Path(folder, "load.eegwatch"))
        yield Figure("Recording 256 channels at 2,048 Hz", 100 * load, "% of a core")
        path = Path(folder, "long.eegwatch")
        write_long_session(path, hours)
        opening_s = median_time_s(lambda: _open_with_trends(path), repeats=3)
        yield Figure(f"Opening a {hours:g} h session and reading its trends", opening_s, "s", at_most=1.0)
        session, rng = Session(path), np.random.default_rng(0)

        def jump() -> object:
            time_s = rng.uniform(0, session.duration_s - 10)
            return (
                session.excerpt(time_s, time_s + 10),
                session.marks(time_s, time_s + 10),
                session.latest(time_s),
            )

        yield Figure(f"Reading any moment of a {hours:g} h session", median_time_s(jump), "s", at_most=1.0)
